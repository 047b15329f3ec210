"""One module for each format. Its `read(data, request)` gives the picture as stored, not yet upright."""
