"""What has not happened: price shocks, and trades that would clear a call."""
