"""The demo parks."""
