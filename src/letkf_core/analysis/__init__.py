"""Analysis methods. They know nothing of models."""
