"""Blocks, colour, DCT, wavelets and resampling."""
