"""Measures of how a decoded picture looks, for the encoder to aim at and for `bench` to report."""
