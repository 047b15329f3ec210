"""What the benchmarks share: test pictures, whole commands, and a table of figures beside targets."""
