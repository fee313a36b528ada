"""Losses, the solver, and the private estimates that they give."""
