"""Settlements, range tiers, and the market that a night's accounts share."""
