"""A park's forecasts."""
