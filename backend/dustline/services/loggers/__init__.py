"""Field devices: their tokens, readings, daily summaries, labels and models."""
