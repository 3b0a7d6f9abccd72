"""Users' files in, tidy data out."""
