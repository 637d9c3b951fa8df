"""`certify` and `Problem`, and their result."""
