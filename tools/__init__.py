"""Scripts that run the chapters and build the book."""
