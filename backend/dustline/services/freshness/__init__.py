"""How old each source of a park's data is, and the alerts when one stops."""
