"""Rows as tables, JSON, CSV and xlsx."""
