"""What was sent: storing it as it came, and fetching it for `monitor.inputs` to judge."""
