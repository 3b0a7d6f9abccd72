"""Park files: TOML in, a checked configuration out."""

import codecs
import tomllib

from dustline.errors import InputError
from dustline.park_config import ParkConfig, checked


def read_park_file(data: bytes, name: str) -> ParkConfig:
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        values = tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{name} is not UTF-8 text. Save it again as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    if not values:
        raise InputError(f"{name} is empty.")
    return checked(ParkConfig, values, what=name)
