"""A park's estimates."""
