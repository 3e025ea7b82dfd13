"""Read death counts as people have them: file -> grid of text -> table -> columns -> ``Deaths``."""
