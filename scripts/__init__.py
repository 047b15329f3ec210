"""Scripts for the Makefile: run one as `python -m scripts.NAME`."""
