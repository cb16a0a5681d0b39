"""One file a paper. No matrices, no cone formulas, no printing."""
