"""The `.vqz` container, the `.vqb` file and codebook lookup. Parsing needs no numpy.

Every command loads these modules, so their plain records are named tuples: a dataclass takes five times
as long to define.
"""
