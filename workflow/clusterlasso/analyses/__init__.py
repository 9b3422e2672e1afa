"""One folder for each analysis. docs/architecture.md says which parts they have."""
