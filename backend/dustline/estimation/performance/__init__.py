"""Soiling from production: what a plot's meter says about its dust, and what is not dust."""

from dustline.estimation.findings import Finding
from dustline.estimation.performance.analysis import Performance, analyse_performance
from dustline.estimation.performance.conditions import Conditions
from dustline.estimation.performance.daily import daily_performance

__all__ = ["Conditions", "Finding", "Performance", "analyse_performance", "daily_performance"]
