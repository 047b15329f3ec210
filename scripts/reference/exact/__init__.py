"""The exact stream, which holds lossless pictures, residual layers and alpha."""
