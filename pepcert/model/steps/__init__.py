"""A method that is written as one step: its trace for every k at once, and the check of that."""
