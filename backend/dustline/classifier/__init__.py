"""The dust level from a logger's signals, after Perez-Anaya et al. 2022."""
