"""Doing background work, and recovering it when it is lost."""
