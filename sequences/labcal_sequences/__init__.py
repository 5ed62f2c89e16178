"""One folder per calibration method."""
