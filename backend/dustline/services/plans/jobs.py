"""This area's kinds of job."""

from dustline.services.plans.requests import PLAN_AGAIN, WHAT_IF

__all__ = ["PLAN_AGAIN", "WHAT_IF"]
