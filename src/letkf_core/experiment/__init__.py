"""Experiments as data: settings, the cycle, stores and claims. Internal to the workflow."""
