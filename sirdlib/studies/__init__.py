"""Each paper's tables, recomputed, and the scorecard that compares them."""
