"""Many traits, each against the variants of its window: molecular QTL. See docs/traits.md."""
