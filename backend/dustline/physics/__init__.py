"""Dust on glass and the power that it costs, after Sengupta et al. 2021."""
