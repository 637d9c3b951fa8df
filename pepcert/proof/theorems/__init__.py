"""Certificates of a bound for every n. Part of the checker."""
