"""Instrument roles, the bench file, transports and the clock."""
