"""Picture to `.vqz`: the candidate files, the rate search and the choice among them."""
