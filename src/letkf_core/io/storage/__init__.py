"""Files as they are stored: their formats, and the codes that stand for values."""
