"""Methods that run the LETKF's kernel on a larger ensemble, or more than once."""
