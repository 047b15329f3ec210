"""Redraws each paper's tables and figures from real files. One module per scheme, named after it."""
