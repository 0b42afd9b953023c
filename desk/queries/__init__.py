"""Each query, wired once. Commands, routes and the Python interface only pass on and present.

A module here imports pandas and the rates only inside the queries that need them, since the
plain ones must start quickly.
"""
