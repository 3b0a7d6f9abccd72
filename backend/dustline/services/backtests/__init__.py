"""What the planner would have saved over the history of a park."""
