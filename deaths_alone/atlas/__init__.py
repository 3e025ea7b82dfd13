"""What the methods find in every place, as a static site. Internal: use the command ``deaths-alone atlas``."""
