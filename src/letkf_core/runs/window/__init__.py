"""One window's files as the model and the observations of the public cycle."""
