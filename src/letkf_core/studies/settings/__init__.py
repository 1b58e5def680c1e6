"""A study's YAML as validated objects."""
