"""A run: calibrate, estimate, forecast and propose a plan."""
