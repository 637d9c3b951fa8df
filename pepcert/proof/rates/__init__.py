"""Certificates of a linear rate or of a cycle. Part of the checker."""
