"""Keeps any file byte for byte, in the frames of `formats.kept`, and gives it back."""
