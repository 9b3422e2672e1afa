"""What the Snakefile needs to know. Light imports only: every job parses it."""
