"""Penalised fits and their cross-validation. Arrays in, arrays out."""
