"""Bringing users' files into a park. Readers load on first use, as they are heavy."""
