"""A park's plans."""
