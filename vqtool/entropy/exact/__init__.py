"""The lossless and bounded-error coder, behind `--max-error` and alpha.

A stream is a mode byte and that mode's fields. Two modes do the real work, both in C: *smooth* predicts
each sample by least squares fitted to its surroundings, and *matching* copies whole pixels from places
that looked the same. The rest are shortcuts (raw, constant, the base as it is) and wrappers (a table of
the levels in use, independent tiles). `docs/format.md` specifies them all.
"""

from vqtool.entropy.exact.decoding import decode
from vqtool.entropy.exact.encoding import encode

__all__ = ["decode", "encode"]
