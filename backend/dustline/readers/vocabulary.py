"""Column names in other languages, word by word in English."""

import re
from functools import lru_cache

# Patterns for whole words, in lower case and without accents: German, Spanish, Portuguese, French
# and Italian. Phrases come before the words in them.
_WORDS = {
    "wind direction": r"windrichtung|dire[cz]\w+ (d\w+ )?(vi?ento|vent)|vento direcao",
    "wind speed": r"windgeschw\w*|(veloci\w+|vitesse) (d\w+ )?(vi?ento|vent)|vento velocidade",
    "wind": r"vi?ento",
    # English words that loggers write without a space.
    "global irradiance": r"(global|total)irr\w*",
    "diffuse irradiance": r"diffuseirr\w*",
    "direct irradiance": r"directirr\w*",
    "gust": r"\w*boen?|rachas?|rafagas?|rajadas?|rafales?|raffic\w+",
    "dew": r"taupunkt\w*|rocio|orvalho|rosee|rugiada",
    "precipitation": r"niederschlag\w*|regen(menge)?|lluvia|chuva|pluie|pioggia",
    "soil": r"boden\w*|suelo|suolo",
    "indoor": r"innen\w*|interior|intern[ao]|interieure?",
    "humidity": r"\w*feucht\w*|humedad|umidade|umidita",
    "air temperature": r"(luft|aussen|außen|umgebungs)temp\w*",
    "module temperature": r"modul\w*temp\w*",
    "air": r"aire?|ar|aria|exterior|exterieure?|estern[ao]",
    "plane": r"\w*ebene|geneigt\w*|plano|piano|inclin\w+",
    "global radiation": r"globalstrahlung|(radia\w+|rayonnement) globale?",
    "diffuse": r"diffus\w*|difusa",
    "direct": r"direkt\w*|direc?ta|diretta|directe",
    "radiation": r"\w*strahlung|radia(cion|cao|zione)|rayonnement|ensoleillement",
    "reactive": r"blind\w*|reac?tiva|reattiva",
    "apparent": r"schein\w*|ap+arente",
    "active power": r"wirkleistung",
    "power": r"\w*leistung|potencia|puissance|potenza",
    "total yield": r"gesamtertrag",
    "daily yield": r"tagesertrag",
    "yield": r"\w*ertrag",
    "production": r"\w*(produ(ccion|cao|zione|ktion)|erzeugung)|genera(cion|da)|gera[cd]\w+",
    "consumption": r"\w*verbrauch|\w*bezug|consommation|\w*bezogen\w*|compra\w*|acquist\w+",
    "export": r"\w*einspeis\w+|eingespeist\w*|in[yj]e[ct]\w+|immessa|vendid[ao]",
    "forecast": r"\w*prognose|vorhersage|previs\w+|pronostico",
    "daily": r"diari[ao]|journaliere?|giornalier[ao]|heute|hoy|hoje",
    "total": r"gesamt|totale|acumulad[ao]",
    "active": r"a[ct]?tiva",
    "ambient": r"ambiente|ambiante",
    "min": r"minim[ao]",
    "pm": r"mp(?= (10|2 5))",
}
# Chinese has no spaces between words.
_CHARACTERS = {
    "wind direction": "风向",
    "wind speed": "风速",
    "precipitation": "降[雨水]量?|雨量",
    "humidity": "(相对)?湿度",
    "module temperature": "(组件|背板)温度",
    "air temperature": "环境温度|气温|^温度",
    "tilted": "倾?斜面",
    "horizontal": "水平面?",
    "irradiance": "辐[照射][度量]?",
    "active power": "有功功率",
    "energy": "发电量",
    "total": "累计",
    "daily": "[当今]日",
    "forecast": "预[测报]",
    "consumption": "[用购]电",
    "max": "最[大高]",
    "min": "最[小低]",
    "theoretical": "理论",
    "direct": "直[接射]",
    "diffuse": "散射",
}
_TRANSLATIONS = [
    *((re.compile(rf"\b({pattern})\b"), english) for english, pattern in _WORDS.items()),
    *((re.compile(pattern), f" {english} ") for english, pattern in _CHARACTERS.items()),
]


@lru_cache(maxsize=8192)
def in_english(words: str) -> str:
    """The words that matter to a quantity, translated. Others stay as they are."""
    for pattern, english in _TRANSLATIONS:
        words = pattern.sub(english, words)
    return " ".join(words.split())
