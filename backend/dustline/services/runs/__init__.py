"""A run: gather evidence, estimate, forecast and propose a plan."""
