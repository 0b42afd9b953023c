"""Margin schedules, their kinds of rule, the rulebook, and checks on them."""
