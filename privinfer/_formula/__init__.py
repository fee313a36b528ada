"""Text to functions of one row: tokens, syntax, terms and the whitelist."""
