"""A park's plans, from proposal through approval to finished tasks."""
