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
    "precipitation": r"niederschlags?(menge|hohe|summe)?|regen(menge)?|lluvia|chuva|pluie|pioggia",
    "precipitation duration": r"(niederschlags|regen)dauer",
    "soiling loss": r"verschmutzungsverlust\w*|perd\w+ (por|de) su[cj]\w+",
    "last hour": r"(ultima|letzte|derniere) (hora|ora|stunde|heure)",
    "hourly": r"horari[ao]|oraria|horaire",
    "hours": r"(?<=\d )(horas|ore|std|stunden|heures)",
    "last": r"ultim[aoe]s?|letzten?|dernieres?",
    "mean": r"medi[ao]|promedio|mittel(wert)?|moyenne",
    "target": r"soll",
    "actual": r"ist(?= \w)",
    "meter reading": r"zahlerstand",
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
    "energy": r"strom(?= (ertrag|erzeugung|produktion))",
    "active power": r"wirk leistung",
    "power": r"leistung|potencia|puissance|potenza",
    "yield": r"ertrag",
    "plant": r"anlagen?|planta|usina|impianto",
    "inverter": r"wechselrichter|inversor(es)?|onduleur",
    "output": r"ausgangs",
    "current": r"momentan|aktuelle",
    "monthly": r"monats",
    "yearly": r"jahres",
    "production": r"produ(ccion|cao|zione|ktion|cida|zida|ite)|prodotta|erzeugung|genera(cion|da)"
    r"|gera[cd]\w+",
    "consumption": r"\w*verbrauch|\w*bezug|consommation|\w*bezogen\w*|compra\w*|acquist\w+"
    r"|prelevata|soutiree",
    "export": r"\w*einspeis\w+|eingespeist\w*|in[yj]e[ct]\w+|immessa|vendid[ao]",
    "forecast": r"\w*prognose|vorhersage|previs\w+|prevue?|pronostico",
    "daily": r"diari[ao]|journaliere?|giornalier[ao]|heute|hoy|hoje|oggi|tages|dia|jour",
    "total": r"gesamt|totale|acumulad[ao]|cumulee?",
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
    "irradiance": "辐[照射]强?[度量]?",
    "active power": "有功功率",
    "energy": "发电量",
    "export energy": "上网电量",
    "inverter": "逆变器",
    "plant": "电站",
    "actual": "实[际测时]|瞬时",
    "grid": "[电并]网",
    "solar": "光伏|太阳",
    "mean": "平均",
    "ac": "交流",
    "dc": "直流",
    "output": "输出",
    "total": "累计|总",
    "daily": "[当今]?日",
    "forecast": "预[测报]",
    "consumption": "[用购]电",
    "max": "最[大高]",
    "min": "最[小低]",
    "theoretical": "理论",
    "direct": "直[接射]",
    "diffuse": "散射",
}
# In German the qualifier is part of the word: a "Sollertrag" is a target, and no yield.
_COMPOUND = re.compile(r"\b(\w{2,}?)(ertrag|leistung|erzeugung|produktion|niederschlag)\b")
_TRANSLATIONS = [
    *((re.compile(rf"\b({pattern})\b"), english) for english, pattern in _WORDS.items()),
    *((re.compile(pattern), f" {english} ") for english, pattern in _CHARACTERS.items()),
]


@lru_cache(maxsize=8192)
def in_english(words: str) -> str:
    """The words that matter to a quantity, translated. Others stay as they are."""
    words = _COMPOUND.sub(r"\1 \2", words)
    for pattern, english in _TRANSLATIONS:
        words = pattern.sub(english, words)
    return " ".join(words.split())
