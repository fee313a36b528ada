"""Differentially private regression tables with standard errors and intervals."""
