"""Makes a `trellis` codebook. `collection` is the entry, and `lloyd` the loop."""
