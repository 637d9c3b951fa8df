"""`audit`: the bounds that the textbooks state, each held against the exact worst case."""
