"""The choices of `start`. Each module has `Settings` and `initial_states`."""
