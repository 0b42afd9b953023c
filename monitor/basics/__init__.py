"""What every rule is written in: money, days, exact columns and the fixed sets of names."""
