"""Makes the files in `tests/golden/`, which every later release must treat as this one does."""
