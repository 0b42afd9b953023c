"""Products and their contracts: expiries, month numbers and symbols."""
