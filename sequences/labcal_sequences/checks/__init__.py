"""What the records of any method say of mishaps: in the signal, and among themselves."""
