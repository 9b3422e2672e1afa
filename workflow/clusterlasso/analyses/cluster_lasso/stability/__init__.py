"""Stability selection over clusters, which gives the short list."""
