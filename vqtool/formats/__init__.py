"""The `.vqz` container and the `.vqb` file, as bytes. Parsing needs no numpy."""
