"""What a park's cleaning methods do to dust, as the models take it."""

from datetime import date

from dustline.estimation.park import Cleaning
from dustline.store.parks import Park


def cleaning_by(park: Park, plot: int, day: date, method_name: str | None) -> Cleaning:
    """A cleaning by one of the park's methods; by any other, a complete wet wash."""
    method = park.config.method(method_name)
    return (
        Cleaning(plot, day, method.effectiveness, method.is_wet) if method else Cleaning(plot, day)
    )
