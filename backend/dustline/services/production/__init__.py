"""Soiling from production data, what else that data shows, and what dust has cost."""
