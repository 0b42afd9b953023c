"""The kinds of input, the log of what was sent, and which rows of it are in force."""
