"""Which plots to clean on which day, and what a schedule is worth."""

from dustline.planning.backtesting import backtest
from dustline.planning.plans import assess, optimise
from dustline.planning.problem import Exclusion, Limits, Method, Plot, Problem, Task, Work
from dustline.planning.replay import Outcome
from dustline.planning.results import (
    Assessment,
    BindingLimit,
    Breach,
    PinConflictError,
    Plan,
    Saving,
    Totals,
    ValuedTask,
    WorkDay,
)

__all__ = [
    "Assessment",
    "BindingLimit",
    "Breach",
    "Exclusion",
    "Limits",
    "Method",
    "Outcome",
    "PinConflictError",
    "Plan",
    "Plot",
    "Problem",
    "Saving",
    "Task",
    "Totals",
    "ValuedTask",
    "Work",
    "WorkDay",
    "assess",
    "backtest",
    "optimise",
]
