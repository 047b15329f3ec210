"""Coverage-guided fuzzing of the parsers and kernels, under ASan and UBSan."""
