"""Use cases. They own transactions and permissions."""
