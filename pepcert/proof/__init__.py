"""Certificates, their file formats and their exact checks. Part of the checker."""
