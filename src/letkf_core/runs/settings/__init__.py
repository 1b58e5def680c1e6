"""What cycle.yaml says, checked before anything runs."""
