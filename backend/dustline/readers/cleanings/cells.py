"""What a wash log's cells say: whether the work was done, and on which plots."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

from dustline.readers.names import words
from dustline.readers.series.assignment import assigned, matching_plot

Status = Literal["done", "partly", "not done"]

_STATUSES: dict[Status, re.Pattern[str]] = {
    "not done": re.compile(
        r"(no|n|nil|false|0|off|open|due|next|to ?do|tbd|holiday|rain(ed off| day)?|nein|non|nao)$"
        r"|(not|no|nicht|yet to|to be|un(done|cleaned))\b|cancel|pend|skip|miss|abort|abandon"
        r"|(postpon|defer|reschedul|delay)\w*\b(?! from)|plan|schedul|upcoming|(on )?hold|fail"
        r"|overdue|called off|offen|geplant|storniert|abgesagt|annul|programad"
    ),
    "partly": re.compile(r"part(ial|ly)|in ?progress|ongoing|wip$|started|incomplete|half"),
    "done": re.compile(
        r"((fully|work|cleaning|wash) )?(done|complete(d)?|finished|cleaned|washed|closed|executed"
        r"|performed|verified|carried out)\b(?!.*\b(not|no|part\w*|half)\b)"
        r"|(ok|y|yes|true|1|100|ja|si|sim|oui|erledigt|realizad[oa]|completad[oa]|hecho|concluid[oa])$"
    ),
}
_TICKS: dict[Status, str] = {"done": "✓✔☑✅√", "not done": "✗✘❌☒-–"}
_NOT_DONE_IN_A_REMARK = re.compile(
    r"\b(not (done|cleaned|washed|carried|performed)|no (cleaning|wash\w*|work)|cancell?ed|skipped"
    r"|called off|(postponed|deferred|rescheduled)(?! from))\b"
)
_EVERY_PLOT = re.compile(
    r"(all|entire|whole|full|complete)( the)?( (blocks|plots|zones|plant|park|site|field))?"
    r"|alle|tod[oa]s"
)
_BETWEEN_PLOTS = re.compile(r"\s*(?:[,;&+/]|\band\b)\s*", re.IGNORECASE)


def status_of(cell: str) -> Status | None:
    for status, marks in _TICKS.items():
        if len(cell) <= 2 and cell[0] in marks:
            return status
    text = words(cell)
    return next((status for status, form in _STATUSES.items() if form.match(text)), None)


def says_not_done(remark: str) -> bool:
    return bool(_NOT_DONE_IN_A_REMARK.search(words(remark)))


def plots_in(cell: str, known: Sequence[str] | None, assign: Mapping[str, str]) -> list[str]:
    """The plots in a cell such as "North, South", "Block 1-4", "B1, 2 & 5" or "All".

    A name that is no plot comes back as it stands.
    """
    if found := _plots_named(cell, known or (), assign):
        return found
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
