"""The export to Lean 4. Nothing here is trusted, but for the statement that it prints."""
