"""Asking for background work and following it. `services.worker` does it."""
