"""Methods on NumPy arrays: `run`, its objectives and its oracle."""
