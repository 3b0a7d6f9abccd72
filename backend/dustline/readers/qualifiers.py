"""The words beside a quantity in a column's name, which say whether it is the measurement."""

import re

# Columns that look like a quantity by one word but hold something else.
NOT_A_MEASUREMENT = re.compile(
    r"\b(\w*maxi?\w*|mx|mn|pk|min|\w*minim\w+|fastest|threshold|chance|anomaly|"
    r"(t|temp\w*|rh)(min|mx|mn|high|low)|std\w*|\w*stdev|sd|dev|sigma"
    r"|\w*gusts?|peak|high(est)?|lowest|expected|target|budget\w*|plan(ned)?|schedul\w+|declared"
    r"|model\w*|simul\w+|estimat\w+|p (50|75|90|99)|guarantee\w*|potential|possible|availab\w+"
    r"|set ?point|limit|flag|status|quality|qc|error|alarm|count|probability|aqi|deviation"
    r"|clear ?sky|clrsky|toa|extra\w*|terrestrial|reflected|albedo|rear|long ?wave|lw|ultra\w*"
    r"|dew\w*|wet|soil|apparent|feels|chill|reactive|factor|logger|batt\w*|bess|cabinet|internal"
    r"|specific|absolute|vertical"
    r"|(?<!\d )(?<!last )(?<!past )hours?$|duration|import\w*|\w*consum\w*|rated|capacity|loss\w*"
    r"|lost|curtail\w*|clipp\w+|deemed|purchas\w+|bought|buy|from grid|draw\w*|usage|used?|self"
    r"|demand|aux\w*|diesel|genset|generator|dg|storage|snow\w*|revenue|income|cost|co 2"
    r"|source|uncert\w*|code|precipitable|phase|phs\w*|sin|cos|u|v|dif+erence|type|rate of"
    r"|theor\w*|indoor|inside|room|^in|hi|low|load|(dis)?charg\w+|\w*prob|\w*cover|days|saved"
    r"|avoided|heat ?sink|igbt|transformer|enclosure|(power|inverter) mod\w* temp\w*"
    r"|net (\w*rad\w*|irr\w*|sw|solar rad\w*)|pm \d.* (index|standard)|(?<=rain )(sensor )?volt\w*"
    r"|(?<=[a-z] )unit$|yesterday|previous|last year)\b"
)
FORECAST = re.compile(r"\b(forecast\w*|fcst|fc|pred|predict\w+|nwp|gfs|ecmwf|wrf|day ahead)\b")
# Of several columns for one quantity, one with such a word is the last choice.
ROUNDABOUT = re.compile(
    r"\b(rate|intensity|hourly|last|\d+ (h|hrs?)|event|storm|week\w*|month\w*|year\w*|annual|[my]td"
    r"|grid|export\w*|feed ?in|sold|meter|satellite|net)\b"
)
LIFETIME = re.compile(r"\b(e?total|lifetime|cum\w*|accum\w*|reading|counter)\b")
SURELY_LIFETIME = re.compile(r"\b(e ?total|total yield|lifetime|cum\w*|accum\w*|reading|counter)\b")
DAILY = re.compile(r"\b(daily\w*|e?today|e?day|ftd|midnight|since 9 ?am)\b")

_UNDERSTOOD = re.compile(
    # The quantities themselves.
    r"\w*(power|energ|yield|temp|irr|radia|rad|wind|rain|precip|humid|insolation)\w*|pwr|output"
    r"|generat\w+|gen|produc\w+|export\w*|feed|sold|deliver\w+|inject\w+|meter\w*|[ep]ac|pdc|[kmg]?wh?"
    r"|e(total|to)?day|etotal|g?poa|gti|gii|ghi|dni|bni|dhi|glob\w*|pyr\w*|sun\w*|solar|slr\w*"
    r"|short|wave|shortwave|diff?\w*|direct|normal|beam|horiz\w*|hor|inc|allsky|sfc|dwn|tamb\w*|tair"
    r"|t(avg|mean)|ws(avg|mean)|tmod\w*|tcell|tpv|tarray|bom"
    r"|air\w*|amb\w*|out(door|side)?"
    r"|dry|bulb|drybulb|speed|spd|vel\w*|w?dir|direction|wspd|r?hum|rel\w*|ext(ernal)?|environment\w*"
    r"|pre?cp|prectot\w*|liquid|depth|height|gauge|tipping|bucket|event|storm|rate|intensity|last|past"
    r"|conc\w*|dust|scalar|vector|anemometer|hrs?|minutes?|net|units|ftd|closing|trace|fall|wvt|mtr"
    # How, when and where it was measured.
    r"|active|real|actual|act|measured|meas|observed|obs|lmd|raw|corr\w*|calib\w*|adjusted|valid\w*"
    r"|avg|ave|average\w*|mean|sum|tot|total|gross|cum\w*|accum\w*|counter|lifetime|reading|value"
    r"|instant\w*|inst|current|now|live|interval|period|hour\w*|daily|day|today|week\w*|month\w*"
    r"|year\w*|annual|[my]td|time|final|data|amount|level|since|midnight|this|the|and|per|for|all"
    r"|plant|site|park|farm|system|station|project|unit|block|plot|zone|field|array|string|mppt"
    r"|input|inv|inverters?|pcs|pcu|icr|grid|poi|pcc|main|check|abt|mfm|scada|feeder|photovoltaic"
    r"|mod\w*|panel\w*|cell|back\w*|surface|front|plane|tilt\w*|slope|inclined|incident|ground"
    r"|sensor|ref\w*|weather|met|meteo|mast|wms|aws|mms|cmp|smp|kipp|zonen|imt|silicon|thermopile"
    r"|north|south|east|west|central|upper|lower|satellite|deg\w*|celsius|del|der|des|della|original"
    # Of two letters: quantities, units, devices and the small words of several languages.
    r"|ac|dc|pv|pm|rh|ws|wd|rf|sr|ta|tc|sw|av|wr|ms|mm|hr|[hlm][tv]|kv|id|no|nr|sn|ch|st|nd|rd|th"
    r"|at|by|in|of|on|to|am|im|d[eiou]|el|l[ae]|en|al|na"
)


# Words that are harmless beside one quantity, and make another into something else.
_NOT_OF_PRODUCTION = r"wind|\w*temp\w*|ref\w*|corr\w*|adjusted|normal|last|past"
_NOT_OF_SUNLIGHT = r"back\w*|lower"
_MISLEADING = {
    **dict.fromkeys(("ac_power", "dc_power"), _NOT_OF_PRODUCTION),
    "energy": rf"{_NOT_OF_PRODUCTION}|in$",
    **dict.fromkeys(("ghi", "poa_global", "irradiance"), _NOT_OF_SUNLIGHT),
    **dict.fromkeys(("temp_air", "precipitation"), "normal"),
}


def unknown_words(text: str, quantity: str = "") -> list[str]:
    """Those of the English `text` that might change what a column means.

    Codes such as "ModA" or "SB 12" cannot be judged.
    """
    misleading = re.findall(rf"\b(?:{_MISLEADING.get(quantity, '$^')})\b", text)
    plain = re.sub(r"\b[a-z]{2} \d", "", text).split()
    return [
        word
        for word in plain
        if word in misleading
        or (len(word) > 1 and word.isalpha() and not _UNDERSTOOD.fullmatch(word))
    ]
