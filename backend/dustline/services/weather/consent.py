"""Open-Meteo is contacted only for a park that has turned it on."""

from dustline.errors import InputError
from dustline.store.parks import Park


def require_turned_on(park: Park) -> None:
    if not park.config.weather.open_meteo:
        raise InputError(
            f"{park.name} has not turned Open-Meteo on. Set open_meteo = true under [weather]."
        )
