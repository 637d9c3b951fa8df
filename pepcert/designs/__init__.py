"""`design`: the steps with the least worst case that can be found."""
