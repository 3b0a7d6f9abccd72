"""What was lost, spent and saved, by month."""
