"""A second model of the manual's rules: slow, plain, and sharing no code with the product."""
