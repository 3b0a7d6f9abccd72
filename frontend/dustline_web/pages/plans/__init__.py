"""The plan, its tasks, and the pages on which managers change them."""
