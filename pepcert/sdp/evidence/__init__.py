"""Multipliers and instances in rationals, for the checker to judge."""
