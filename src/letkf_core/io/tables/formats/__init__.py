"""Formats that bring their own units, kinds of level and quality flags."""
