"""Long simulations and timings. Nothing here is private, and nothing here is installed."""
