"""The pathways that modules and kept clusters hold."""
