"""The backtest as a job."""

from dustline.services.backtests.results import BACKTEST

__all__ = ["BACKTEST"]
