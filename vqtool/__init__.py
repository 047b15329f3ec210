"""An image compressor built on vector quantisation."""
