"""One module for each format.

Its `read(data, request)` gives the picture as stored, not yet upright, and accounts for the whole file in
the request's ledger.
"""
