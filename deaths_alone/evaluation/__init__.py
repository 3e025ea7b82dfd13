"""Score our methods on simulated epidemics, surveys and real-time data. Internal: the book's chapters call it."""
