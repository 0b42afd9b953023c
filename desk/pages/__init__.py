"""HTML that the dashboard and the report share."""
