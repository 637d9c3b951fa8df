"""Certificates, their file format and their exact checker. Part of the trusted base."""
