"""A method as one step, and that step unrolled: what rates and theorems are about."""
