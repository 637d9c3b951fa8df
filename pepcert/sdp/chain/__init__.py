"""Long statements with a short memory, as a chain of small semidefinite blocks."""
