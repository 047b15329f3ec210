"""Stacks of frames, each of which is coded as a picture is."""
