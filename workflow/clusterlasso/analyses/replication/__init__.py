"""The claims of one dataset, tested in the samples of another."""
