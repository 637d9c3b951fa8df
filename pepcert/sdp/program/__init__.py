"""A statement as a semidefinite program in floats, in good coordinates and units."""
