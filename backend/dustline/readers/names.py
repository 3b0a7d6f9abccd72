"""What a column's name says: its words, its unit and the quantity that it probably holds."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from dustline.quantities import QUANTITIES
from dustline.readers.units import find_unit, is_unit
from dustline.readers.vocabulary import in_english

_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def words(name: str) -> str:
    """Lower-case words without accents: "AirTemp_2m" gives "air temp 2 m"."""
    plain = "".join(
        letter
        for letter in unicodedata.normalize("NFKD", name[:200])
        if not unicodedata.combining(letter)
    )
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower()
    return " ".join(re.findall(r"[^\W\d_]+|\d+", plain))


def tidy_label(text: str) -> str:
    """A plot's or inverter's name in one form, whichever keyboard or system it was typed on."""
    printable = "".join(c if c.isprintable() else " " for c in text[:1000])
    return " ".join(unicodedata.normalize("NFKC", printable).split())


@lru_cache(maxsize=8192)
def split_unit(name: str) -> tuple[str, str]:
    """A name without its unit, and that unit: from "Wind (km/h)", "Wind, km/h" or "wind_kmh"."""
    name = unicodedata.normalize("NFKC", name[:200]).strip()
    for match in reversed(list(_BRACKETED.finditer(name))):
        if ":" in match[1]:  # a remark, such as (S/N: 1234)
            name = (name[: match.start()] + name[match.end() :]).strip()
        elif is_unit(match[1]) or "/" in match[1]:
            return (name[: match.start()] + name[match.end() :]).strip(), match[1].strip()
    for separator in re.finditer(r"(?: in |[\s_,/]+)", name):
        stem, rest = name[: separator.start()], name[separator.end() :]
        unit = re.sub(r"[_ ](avg|mean|tot|sum)$", "", rest, flags=re.IGNORECASE)
        # "Block A" and "wind at 10 m" do not end in amperes and metres.
        named_by_letter = re.search(r"(block|plot|inv\w*|phase|zone|\d)$", stem.lower())
        if stem and is_unit(unit) and not (len(unit) == 1 and unit.isalpha() and named_by_letter):
            return (name, "") if unit.lower() in ("ratio", "index", "aqi") else (stem, unit)
    return name, ""


@lru_cache(maxsize=8192)
def key(name: str) -> str:
    """A name without its unit, case, spaces and punctuation."""
    return words(split_unit(name)[0]).replace(" ", "")


_TIME_WORDS = (
    r"date ?time|time ?stamp|date|time|datum|zeit|uhrzeit|zeitstempel|fecha|hora|heure|data|day"
    r"|tarih|ts|dt|tm|utc|gmt|local|epoch|unix|period|interval|start|begin|from|end|ending|to"
    r"|ora|时间|日期"
)
_TIME_FILLERS = (
    r"and|of|at|on|und|et|[ey]|ist|lst|iso|8601|s|ms|reading|record|log|measured|mess|valid|obs\w*"
)
_TIME_NAME = re.compile(
    rf"(?:(?:{_TIME_FILLERS}) )*(?:{_TIME_WORDS})(?: (?:{_TIME_WORDS}|{_TIME_FILLERS}|\d+))*"
)
DATE_PATTERN = re.compile(r"\b(dd|mm|yyyy)[./-](dd|mm)[./-](yy|dd)", re.IGNORECASE)


def is_time_name(name: str) -> bool:
    bare = words(_BRACKETED.sub("", name[:80]))
    return bool(_TIME_NAME.fullmatch(bare) or DATE_PATTERN.search(name)) or bare == "year"


# Columns that look like a quantity by one word but hold something else.
_NOT_A_MEASUREMENT = re.compile(
    r"\b(max\w*|min|minimum|std\w*|sd|dev|sigma|gusts?|peak|expected|predicted|target|budget"
    r"|model\w*|set ?point|limit|flag|status|quality|qc|error|alarm|count|probability|aqi"
    r"|clear ?sky|clrsky|toa|extra\w*|terrestrial|reflected|albedo|rear|net|long ?wave|lw"
    r"|dew\w*|wet|soil|apparent|feels|reactive|factor|logger|batt\w*|cabinet|internal|specific"
    r"|absolute|vertical|hours|duration|import\w*|consum\w*|rated|capacity|loss\w*|snow\w*"
    r"|source|uncert\w*|code|precipitable|phase|phs\w*|sin|cos|u|v|dif+erence|type|rate of"
    r"|theor\w*|indoor|inside|hi|low|load|(dis)?charge|\w*prob|\w*cover|days|saved|avoided)\b"
)
# Of several columns for one quantity, one with such a word is the last choice.
_ROUNDABOUT = re.compile(
    r"\b(rate|intensity|hourly|last|\d+ (h|hrs?)|event|storm|week\w*|month\w*|year\w*|grid)\b"
)
# Loggers end a per-minute column in "min" as often as a minimum; "final" marks the former.
_PER_MINUTE = re.compile(r"\b(final|\d+) min\b")
_LIGHT = r"\b(irr\w*|\w*radiation|\w*radiancia|rad|insolation|pyr\w*|sunlight|solar)\b"
_HEAT = r"\b(\w*temp\w*|t)\b"
_POWER = r"\b(power|pwr|p|output|generat\w+|production)\b"

# In order of precedence; among several columns of one quantity, the earlier rule wins too.
_RULES = [
    (quantity, re.compile(pattern))
    for quantity, pattern in (
        ("pm2_5", r"\bpm (2 5|25|2 p 5)\b"),
        ("pm10", r"\bpm 10\b"),
        ("precipitation", r"^rf$|\b(precip\w*|prcp|prectot\w*)\b"),
        ("precipitation", r"\b(rain\w*|rf)\b"),
        ("wind_direction", r"\b(wind ?dir\w*|w ?dir|wd)\b"),
        ("wind_speed", r"\b(wind ?(speed|spd|vel\w*)|w ?spd|ws)\b"),
        ("wind_speed", r"^(avg |mean )?wind( \d+ m| avg| mean)?$"),
        ("wind_direction", r"^wind$"),  # told from a speed by its unit
        ("relative_humidity", r"\b(rh|rhum|relhum|\w*humid\w*|hum)\b"),
        ("temp_module", rf"^(?=.*\b(mod\w*|panel|cell|pv|bom|back\w*)\b).*{_HEAT}"),
        ("temp_module", r"\b(t ?mod\w*|tcell|tpv)\b"),
        ("temp_air", rf"^(?=.*\b(air|amb\w*|out\w*|dry ?bulb)\b).*{_HEAT}"),
        ("temp_air", r"\b(tair|tamb\w*|air ?tc|airtemp\w*)\b|^(at|ta|tavg|t 2 m|dry ?bulb)$"),
        ("temp_air", r"^(avg |mean |average )?temp(eratur[ea]?)?( 2 m)?( avg| mean)?$"),
        ("ghi_p10", r"^ghi (p )?10$"),
        ("ghi_p90", r"^ghi (p )?90$"),
        ("poa_global", r"\b(g?poa|gti|gii)\b(?!.*\b(direct|diffuse|10|90)\b)|^g i$"),
        ("poa_global", rf"^(?=.*\b(tilt\w*|plane|slope|array|module)\b).*{_LIGHT}"),
        ("dni", r"\b(dni|bni|direct normal)\b(?! (10|90))"),
        ("dhi", r"\b(dhi|diffuse)\b(?! (10|90))|^allsky sfc sw diff$"),
        ("ghi", r"\b(ghi|global ?(horiz|rad|irr)\w*|short ?wave)\b|^allsky sfc sw dwn$"),
        ("ghi", rf"^(sr|slr\w*|srad|solar rad\w*)( avg)?$|^(?=.*\bhoriz\w*\b).*{_LIGHT}"),
        ("irradiance", rf"^(?!.*\b(direct|beam|uv|angle|zenith|azimuth|elevation)\b).*{_LIGHT}"),
        ("soiling_ratio", r"\bsoil\w+ ratio\b|^(s ?ratio|sr)$"),
        ("uv_index", r"^(uv ?index|uvi|allsky sfc uv index)$"),
        ("energy", r"^(?=.*\b(total|lifetime)\b).*\b(energy|yield|e)\b|^etotal$"),
        ("energy", r"\b(energ\w+|yield|e ?(day|today)|eac)\b|^[km]?wh$"),
        ("dc_power", rf"\bp ?dc\b|^(?=.*\b(dc|input)\b).*{_POWER}|^dc$"),
        ("ac_power", rf"\bp ?ac\b|^(?=.*\b(ac|active)\b).*{_POWER}|^ac$"),
        ("ac_power", rf"{_POWER}|^[km]w$"),
        ("energy", r"\b(output|generat\w+|production|export\w*|meter)\b"),
        ("reference_current", r"^(isc|current|i) (clean|ref\w*)$|^(clean|ref\w*) (isc|current)$"),
        ("current", r"^(isc|current|i) (soiled|dirty)$|^(soiled|dirty) (isc|current)$"),
    )
]
_OWN_NAMES = {name.replace("_", ""): name for name in QUANTITIES}


@dataclass(frozen=True)
class Guess:
    """A quantity, or "irradiance" for sunlight on an unstated plane. A lower `rank` is surer."""

    quantity: str
    rank: int


def is_look_alike(name: str) -> bool:
    """Whether the name is that of something else than a measurement, such as a gust or a target."""
    text = _PER_MINUTE.sub("", in_english(words(split_unit(name)[0])))
    return bool(_NOT_A_MEASUREMENT.search(text))


def family(name: str) -> str:
    """What numbered columns have in common: "POA 1" and "POA 2", but not winds at 10 and 80 m."""
    stem = words(split_unit(name)[0])
    numberless = re.sub(r"(?<!pm )(?<!pm 2 )\b\d+\b(?! (c?m|ft|h|hrs?|min)\b)", "#", stem)
    return name if numberless == stem else numberless


# These are named by words that rule out every other quantity, such as "limit".
_OF_THE_GRID = {
    "export_limit": re.compile(
        r"^(?!.*\b(reactive|q|import|voltage|factor|status|flag|mode|min|lower)\b)"
        r"(?=.*\b(export|feed ?in|power|p|grid|injection|dispatch|curtail\w*|ppc|output)\b)"
        r".*\b(limit\w*|cap|set ?point)\b"
    ),
    "price": re.compile(
        r"^(?!.*\b(import|purchase|buy\w*|water|forecast|min|max\w*|raise\w*|lower\w*)\b)"
        r".*\b(price|\w*preis|precio|preco|prix|prezzo|rrp|lmp|mcp|tariff|day ahead)\b"
    ),
}


def guess_quantity(name: str, unit: str = "") -> Guess | None:
    stem, named_unit = split_unit(name)
    if key(name) in _OWN_NAMES:
        return Guess(_OWN_NAMES[key(name)], 0)
    for quantity, pattern in _OF_THE_GRID.items():
        if pattern.search(words(stem)):
            return Guess(quantity, 1)
    if is_look_alike(name):
        return None
    text = _PER_MINUTE.sub("", in_english(words(stem))).strip()
    first_rank = 1 + len(_RULES) * bool(_ROUNDABOUT.search(text))
    matches = [
        Guess(quantity, rank)
        for rank, (quantity, pattern) in enumerate(_RULES, start=first_rank)
        if pattern.search(text)
    ]
    unit = unit or named_unit
    if not unit:
        return matches[0] if matches else None
    for match in matches:
        if find_unit("ghi" if match.quantity == "irradiance" else match.quantity, unit):
            return match
    if matches and matches[0].quantity == "ac_power" and find_unit("energy", unit):
        return Guess("energy", first_rank + len(_RULES))
    # An unknown unit is asked about later; a known one of another kind rules the column out.
    return matches[0] if matches and not is_unit(unit) else None
