"""Small conic systems with exact equations, and exact points of them."""
