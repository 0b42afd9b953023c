"""Checking the record against its hashes and against the rules."""
