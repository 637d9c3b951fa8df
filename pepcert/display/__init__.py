"""Labelled lines and tables, which every result shows itself with."""
