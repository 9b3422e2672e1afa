"""From what the readers give to a filtered matrix and a response that can be fitted."""
