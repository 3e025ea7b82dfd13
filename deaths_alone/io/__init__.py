"""Read death counts as people have them. ``reader.py`` holds the sequence of steps."""
