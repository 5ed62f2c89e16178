"""Signal processing: arrays in, numbers out."""
