"""How dirty each plot of a solar park is, what that costs, and when to clean it."""
