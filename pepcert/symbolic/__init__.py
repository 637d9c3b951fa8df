"""`check_inequality`: a user's inequality in SymPy's symbols, put to the exact checker."""
