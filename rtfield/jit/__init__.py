"""What compiled code needs."""

LANES = 32  # floats in a vector
