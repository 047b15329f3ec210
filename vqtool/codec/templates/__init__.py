"""The pictures that a codebook remembers: storing them, finding them, and making a reference of them."""
