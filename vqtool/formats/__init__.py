"""The `.vqz` container and the `.vqb` file, as bytes. Parsing needs no numpy.

Every command loads these modules, so their plain records are named tuples: a dataclass takes five times
as long to define.
"""
