"""Rational numbers, vectors and scalars, and the frozen statement. Part of the checker."""
