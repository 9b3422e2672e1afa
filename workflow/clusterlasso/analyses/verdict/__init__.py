"""Whether there is a signal, at one level over the analyses that ran."""
