"""An account through one night: its positions, equity, quality and calls."""
