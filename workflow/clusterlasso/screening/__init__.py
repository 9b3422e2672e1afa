"""Ranking, stability and diagnostics. Arrays in, arrays out."""
