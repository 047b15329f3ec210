"""Compares vqtool with other codecs: peers, metrics, BD-rate, times and plots."""
