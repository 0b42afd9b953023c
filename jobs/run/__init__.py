"""Computing and publishing nights, and restating them."""
