"""The pages of field devices."""
