"""The file system: reading whole files, and writing them atomically."""
