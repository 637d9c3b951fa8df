"""Functions on arrays, and files of numbers."""
