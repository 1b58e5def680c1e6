"""The choices of `method`. Each module has `Settings` and `Method`."""
