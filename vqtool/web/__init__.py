"""The decoder for browsers, built from `src` into `dist`, and the gallery that uses it."""
