"""A made-up book to look around in."""
