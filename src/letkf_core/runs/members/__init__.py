"""Running each member's model: its command, its folder and log, and where it runs."""
