"""The `.vqz` container, the `.vqb` file and codebook lookup. Parsing needs no numpy."""
