"""Designs and effects whose truth is known, and the metrics that score a method on them."""
