"""How files come in and go out: ingest, the inbox, downloads and withdrawals."""
