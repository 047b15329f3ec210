"""Nearest-codeword search, Lloyd's loop, trees, lattices and the trellis."""
