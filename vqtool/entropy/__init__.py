"""Bit packing, canonical Huffman codes, and runs of flags and of indices."""
