"""Which plots to clean on which day, and what that is worth."""
