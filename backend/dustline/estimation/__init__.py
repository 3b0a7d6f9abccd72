"""From weather and measurements to one soiling ratio per plot and day, and its forecast.

`estimation.performance` and `estimation.fusion` have further public names of their own.
"""

from dustline.estimation.daily import DailyModel
from dustline.estimation.forecast import Forecaster, Present
from dustline.estimation.fusion import SoilingEstimate, estimate_soiling
from dustline.estimation.outlook import Outlook
from dustline.estimation.park import Cleaning, PlotArray, Site
from dustline.estimation.projection import Projection, project
from dustline.estimation.weather import Weather, prepare_weather

__all__ = [
    "Cleaning",
    "DailyModel",
    "Forecaster",
    "Outlook",
    "PlotArray",
    "Present",
    "Projection",
    "Site",
    "SoilingEstimate",
    "Weather",
    "estimate_soiling",
    "prepare_weather",
    "project",
]
