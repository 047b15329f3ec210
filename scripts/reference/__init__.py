"""A second decoder for `.vqz`, written from docs/format.md alone, with a module for each of its parts.

It is here to be read beside the specification, and to prove that the specification is enough, so it
imports nothing from vqtool and puts plainness before speed. Names are the document's. Start at `decoding`.

Every array is int64, and a picture is height × width × channels.
"""
