"""Absolute gravity, from which the rotation method takes its g. 1 uGal is 1e-8 m/s^2."""
