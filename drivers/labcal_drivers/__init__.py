"""One module per instrument model."""
