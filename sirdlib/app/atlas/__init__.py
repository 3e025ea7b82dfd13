"""The atlas: what the methods find in every place, as a static site."""
