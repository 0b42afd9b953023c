"""What the nights computed: staging, publishing and reading runs."""
