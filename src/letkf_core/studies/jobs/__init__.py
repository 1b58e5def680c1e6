"""The work that makes each kind of store."""
