"""Every draw of released noise and every charge to a budget.

This package knows nothing of formulas, models or results. docs/argument.md has the argument.
"""
