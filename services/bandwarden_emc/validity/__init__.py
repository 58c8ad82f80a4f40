"""Whether a measurement was made as its regulation asks. One that was not cannot pass."""
