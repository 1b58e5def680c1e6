"""Where the values of a dataset lie, and which of them each observation reads."""
