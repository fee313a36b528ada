"""Bounded rows in a public basis, and sums over them, in memory or on a cluster."""
