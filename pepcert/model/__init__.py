"""The translation: from a user's method or problem to a statement."""
