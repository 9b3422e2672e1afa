"""Partitions of the features. Arrays in, arrays out."""
