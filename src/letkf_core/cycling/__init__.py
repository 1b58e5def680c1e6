"""The one cycle and its hooks. It needs no settings file, store or truth."""
