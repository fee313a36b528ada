"""Private standard errors and intervals for a released estimate."""
