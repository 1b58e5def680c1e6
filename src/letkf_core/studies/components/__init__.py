"""The named choices of a study's YAML."""
