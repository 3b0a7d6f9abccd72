"""The `dustline` command."""
