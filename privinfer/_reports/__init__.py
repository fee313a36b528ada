"""Summaries, tables and plots of what was released."""
