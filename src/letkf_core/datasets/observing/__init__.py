"""From a table's rows to predictions, and to the observations that a filter takes."""
