"""The config: reading, checking and defaults."""
