"""Bit packing, canonical Huffman codes and the adaptive coders."""
