"""The components that belong to SPEEDY."""
