"""The components that belong to the channel."""
