"""Forecast models. They know nothing of analyses."""
