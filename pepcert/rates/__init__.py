"""`rate`: a linear rate for every k, or a cycle."""
