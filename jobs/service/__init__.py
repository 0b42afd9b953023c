"""The job as it runs unattended: one pass, the daemon, and its health."""
