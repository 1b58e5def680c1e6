"""The LETKF's local analyses: their neighbourhoods, their solve and its weights."""
