"""A response's design: its terms, independent units, blocks and folds, decided once."""
