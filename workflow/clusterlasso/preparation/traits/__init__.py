"""A file of many traits, made ready for the scan of each."""
