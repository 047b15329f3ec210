"""What is done with a `.vqz`: decoding, describing, trimming and verifying."""
