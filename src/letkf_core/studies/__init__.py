"""Twin experiments from YAML: their settings, their jobs, their stores and their claims."""
