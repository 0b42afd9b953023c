"""From positions to a requirement: the rate card, the pairing and its lines."""
