"""The checks that any calibration needs, applied to the result of every method."""
