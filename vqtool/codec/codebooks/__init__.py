"""Finds the codebook that a file or an encoder needs, and loads it for its scheme."""
