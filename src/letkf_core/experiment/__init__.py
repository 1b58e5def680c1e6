"""Where release 0.1 kept `estimates`."""
