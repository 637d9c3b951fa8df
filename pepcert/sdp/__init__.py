"""From a statement to evidence, in floating point. Nothing here is trusted."""
