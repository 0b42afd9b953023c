"""Forms: how each known export is recognised and read."""
