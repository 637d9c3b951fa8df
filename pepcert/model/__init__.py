"""Exact vectors, scalars and problems, and the tracing of a method. Part of the trusted base."""
