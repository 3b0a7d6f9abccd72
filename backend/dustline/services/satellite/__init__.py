"""Satellite scenes: bringing them in, measuring plots, and testing what they are worth."""
