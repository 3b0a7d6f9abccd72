"""What a wash log's cells say: whether the work was done, and on which plots."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

from dustline.readers.names import words
from dustline.readers.series.assignment import assigned, matching_plot

Status = Literal["done", "partly", "not done"]

_CALLED_OFF = (
    r"cancel|skip(ped)?\b|abort|abandon|(postpon|defer|reschedul)\w*\b(?! from)|called off|rained o"
    r"|storniert|abgesagt|ausgefallen|verschoben|annul|anulad|aplazad|adiad|suspend|rinviat|取消"
)
_STILL_TO_DO = (
    r"yet to|to be\b|pend|await|plan(?!t)|schedul|upcoming|(on )?hold\b|overdue"
    r"|offen|geplant|programad|prevu|previst|未"
)
_STATUSES: dict[Status, re.Pattern[str]] = {
    "not done": re.compile(
        r"(no|n|nil|false|0|off|open|due|next|to ?do|tbd|holiday|rain( day)?|nein|non|nao)$"
        rf"|(not|no|nicht|non|nao|un(done|cleaned))\b|miss|fail|delay|{_CALLED_OFF}|{_STILL_TO_DO}"
    ),
    "partly": re.compile(r"part(ial|ly)|in ?progress|ongoing|wip$|started|incomplete|half"),
    "done": re.compile(
        r"((fully|work|cleaning|wash) )?(done|complete(d)?|finished|cleaned|washed|closed|executed"
        r"|performed|verified|carried out)\b"
        rf"(?!.*\b((not|no|part\w*|half|tomorrow|0)\b|{_CALLED_OFF}|pend|await))"
        r"|(ok|y|yes|true|1|100|ja|si|sim|oui|actual|success(ful)?|erledigt|fait|termine|eseguito"
        r"|hecho|(realiz|complet|e[jx]ecut|finaliz|termin)a[dt][oa]|concluid[oa]|已?完成)$"
    ),
}
_TICKS: dict[Status, str] = {"done": "✓✔☑✅√", "not done": "✗✘❌☒-–"}
_NOT_DONE_IN_A_REMARK = re.compile(
    r"\b((not|n t|\w+n t|cannot|unable to) (be )?(done|do|clean|wash|carr|perform|happen)"
    rf"|no (cleaning|wash|work\b)|{_CALLED_OFF})"
)
_DONE_ALL_THE_SAME = re.compile(
    r"(?<!not )(?<!be )\b(done|completed|finished)\b|\d (modules?|panels?|tables?|rows?|strings?)"
)
_DOUBT_IN_A_REMARK = re.compile(
    r"\b(not?|nicht|kein\w*|non|nao|sin|pas)\b(?! (\w+ )?(issue|damage|problem|incident|remark"
    r"|defect|fault|comment|breakage|complaint|abnormal|novedad|mangel|\d))"
    r"|\b(?<!as )(?<!per )(break ?down|shortage|strike|tomorrow|delay|part(ial|ly)|half|incomplete"
    r"|holiday|(weekly|day) off|absent|unavailable|(shifted|moved|pushed) to|carried (over|forward)"
    r"|(?<!no )fail(ed|ure)|stopped|halted"
    rf"|{_STILL_TO_DO})(?!\w* (wash|clean\w*)$)"
    r"|^(heavy |high |due to )?(rain(ing|ed|y)?( day)?|winds?|sunday|friday)$"
)
_CLEANING = re.compile(r"clean|wash|brush|reinig|limp|lava[dg]|nettoy|puliz|清洗")
_OTHER_WORK = re.compile(
    r"\b(inspect|grass|mow|vegetation|weed|repair|replac|thermogra|greas|calibrat|test)"
)
_CLEANED_OTHERWISE = re.compile(
    r"\b(pyranometer|sensor|filter|fan|drain|transformer|cabinet|room|yard|road|camera|tank)s?\b"
    r"|^(inverter|scb|smb|wms) clean|^(natural|rain(fall)?)( (rain|clean\w*|wash))?$"
)
_EVERY_PLOT = re.compile(
    r"(all|entire|whole|full|complete)( the)?( (blocks|plots|zones|plant|park|site|field))?"
    r"|alle|tod[oa]s"
)
_BETWEEN_PLOTS = re.compile(r"\s*(?:[,;&+/]|\b(?:and|und|et)\b|\s[ye]\s)\s*", re.IGNORECASE)


def status_of(cell: str) -> Status | None:
    for status, marks in _TICKS.items():
        if 0 < len(cell) <= 2 and cell[0] in marks:
            return status
    text = words(cell)
    return next((status for status, form in _STATUSES.items() if form.match(text)), None)


def says_not_done(note: str, *, is_remark: bool) -> bool | None:
    """Whether free text says that the wash did not happen; None where it leaves doubt.

    Outside a column of remarks, "No" or "Pending" may be about anything.
    """
    text = words(note)
    if _NOT_DONE_IN_A_REMARK.search(text):
        return None if _DONE_ALL_THE_SAME.search(text) else True
    if not is_remark or status_of(note) == "done":
        return False
    if len(text.split()) <= 3 and re.match(r"pending|awaiting|on hold|to be done|planned$", text):
        return True
    return None if _DOUBT_IN_A_REMARK.search(text) and len(text) > 2 else False


def names_cleaning(activity: str) -> bool:
    return bool(_CLEANING.search(words(activity)))


def is_other_work(activity: str) -> bool:
    """As in a log of all maintenance, where washes stand between repairs and mowing."""
    text = words(activity)
    if _CLEANED_OTHERWISE.search(text) and not re.search(r"\b(modul|panel|pv\b|array)", text):
        return bool(_CLEANING.search(text)) or len(text.split()) == 1
    return bool(_OTHER_WORK.search(text)) and not _CLEANING.search(text)


def plots_in(cell: str, known: Sequence[str] | None, assign: Mapping[str, str]) -> list[str]:
    """The plots in a cell such as "North, South", "Block 1-4", "B1, 2 & 5" or "All".

    A name that is no plot comes back as it stands.
    """
    if found := _plots_named(cell, known or (), assign):
        return found
    if len(sides := re.split(r"(?i) (?:except|excluding|but) ", cell)) == 2:
        some, spared = (plots_in(side, known, assign) for side in sides)
        return [plot for plot in some if plot not in spared] if {*spared} <= {*some} else [cell]
    names: list[str] = []
    stem = ""
    for piece in filter(None, _BETWEEN_PLOTS.split(cell)):
        carried = f"{stem}{piece}" if piece[0].isdigit() else piece
        stem = re.sub(r"\d.*", "", carried) if re.search(r"\d", carried) else ""
        found = _plots_named(carried, known or (), assign)
        names += found or _plots_named(piece, known or (), assign) or [piece]
    return list(dict.fromkeys(names)) or [cell]


def _plots_named(name: str, known: Sequence[str], assign: Mapping[str, str]) -> list[str]:
    if given := assigned(name, assign):
        return [matching_plot(given[1], known) or given[1]]
    if plot := matching_plot(name, known):
        return [plot]
    if _EVERY_PLOT.fullmatch(words(name)):
        return list(known)
    # Under a column named Block, "7" is Block 7; and "Block 7" may be the plot named 7.
    bare = re.sub(r"^(blocks?|blk|plots?|zones?) (?=\w)", "", words(name))
    same = [plot for plot in known if _without_kind(plot, bare) == bare.lstrip("0")]
    if len(same) == 1:
        return same
    span = re.fullmatch(r"(\D*)(\d{1,4}) ?(?:-|–|\.\.|to) ?(?:\1)?(\d{1,4})", name)
    if span and 0 < int(span[3]) - int(span[2]) < len(known):
        numbers = range(int(span[2]), int(span[3]) + 1)
        each = [_plots_named(f"{span[1]}{number}", known, assign) for number in numbers]
        return [plot for found in each for plot in found] if all(each) else []
    return []


def _without_kind(plot: str, wanted: str) -> str:
    kind = r"^[^\W\d]+ (?=\d+$)" if wanted.isdecimal() else r"^(block|plot|zone) "
    return re.sub(kind, "", words(plot)).lstrip("0")
