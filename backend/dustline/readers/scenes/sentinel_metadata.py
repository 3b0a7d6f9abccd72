"""What a Sentinel-2 product says of itself, in ESA's XML, a STAC item or its name."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dustline.errors import InputError
from dustline.readers.scenes.bundle import Bundle, base_name
from dustline.readers.scenes.hints import time_in_name, utc_time

#: From processing baseline 04.00, counts carry an offset so that they can go below zero.
OFFSET = -1000
OFFSET_SINCE = dt.date(2022, 1, 25)
METADATA_NAME = r"^MTD_MSIL(1C|2A)\.xml$|_MTD\.xml$"


@dataclass(frozen=True)
class SentinelProduct:
    """`offset` is in counts, and None when unknown.

    It is `doubtful` if it may be applied already, and also `disputed` if its source is known to
    state it wrongly, so that the lack of evidence against it does not settle it.
    """

    level: str | None
    time: dt.datetime | dt.date | None
    offset: float | None
    doubtful: bool = False
    disputed: bool = False


def describe(bundle: Bundle, raster: str) -> SentinelProduct:
    """The product that `raster` belongs to, from the bundle's most reliable metadata."""
    for pattern in (METADATA_NAME, r"^(MTD_TL|metadata)\.xml$"):
        if found := bundle.find(pattern):
            return _from_xml(bundle, found[0])
    for path in bundle.find(r"\.json$"):
        item = bundle.json(path)
        if isinstance(item, dict) and "stac_version" in item and "assets" in item:
            return from_stac_item(item, base_name(path))
    names = f"{raster} {bundle.name}"
    level = _level(names) or ("surface" if bundle.find(r"(^|_)SCL[_.]|_[126]0m\.jp2$") else None)
    offset = _baseline_offset(names)
    return SentinelProduct(
        level, time_in_name(base_name(raster)) or time_in_name(names), offset, True
    )


def from_stac_item(item: Mapping[str, Any], name: str) -> SentinelProduct:
    """Earth Search's older collection declares offsets that it has already applied."""
    try:
        properties = item["properties"]
        red = item["assets"].get("red") or item["assets"].get("B04") or {}
        declared = (red.get("raster:bands") or red.get("bands") or [{}])[0]
        offset = declared.get("offset", declared.get("raster:offset", red.get("raster:offset")))
        applied = properties.get("earthsearch:boa_offset_applied")
        if applied:
            offset = 0
        elif offset is None and "s2:processing_baseline" in properties:
            offset = -0.1 if float(properties["s2:processing_baseline"]) >= 4 else 0
        doubtful = item.get("collection") != "sentinel-2-c1-l2a"
        return SentinelProduct(
            level=_level(f"{item.get('collection')} {item['id']}"),
            time=utc_time(properties["datetime"], name),
            offset=None if offset is None else round(float(offset) * 10_000),
            doubtful=doubtful,
            disputed=offset is None or bool(offset and doubtful and applied is False),
        )
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{name} is not a usable STAC item: {error!r}.") from error


def stated_offset(fields: Mapping[str, str], name: str) -> float | None:
    """The offset among ESA's fields, which GDAL copies into a file's tags. All bands share it."""
    stated = fields.get("BOA_ADD_OFFSET") or fields.get("RADIO_ADD_OFFSET")
    if not stated:
        return None
    if not re.fullmatch(r"[+-]?\d{1,4}(\.\d*)?", stated):
        raise InputError(f"{name} gives the offset {stated!r}, which is no number of counts.")
    return float(stated)


def _from_xml(bundle: Bundle, path: str) -> SentinelProduct:
    name = base_name(path)
    fields = {e.tag.rpartition("}")[2]: (e.text or "").strip() for e in bundle.xml(path).iter()}
    identity = " ".join(fields.get(key, "") for key in ("PRODUCT_URI", "PRODUCT_TYPE", "TILE_ID"))
    time = fields.get("PRODUCT_START_TIME") or fields.get("SENSING_TIME")
    if not time:
        raise InputError(f"{name} is not Sentinel-2 metadata: it has no sensing time.")
    offset = stated_offset(fields, name)
    if offset is None:
        offset = _baseline_offset(identity) or 0
    return SentinelProduct(_level(identity), utc_time(time, name), offset)


def _level(text: str) -> str | None:
    if re.search(r"(L|MSI)2A|_L2S[PR]_", text, re.IGNORECASE):
        return "surface"
    return "toa" if re.search(r"(L|MSI)1C|_L1(TP|GT|GS)_", text, re.IGNORECASE) else None


def _baseline_offset(text: str) -> int | None:
    baseline = re.search(r"_N(\d\d)\.?\d\d(?!\d)", text)
    if baseline is None:
        return None
    return OFFSET if int(baseline[1]) >= 4 else 0
