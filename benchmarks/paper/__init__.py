"""The experiments of Chadha, Duchi and Kuditipudi (2024). Much of this code is not private."""
