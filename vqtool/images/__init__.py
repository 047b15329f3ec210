"""Reading and writing ordinary image files, with their metadata."""
