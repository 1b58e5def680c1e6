"""From bytes to labelled arrays and back."""
