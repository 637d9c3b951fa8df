"""Tables of numbers as people save them: step tables and data."""
