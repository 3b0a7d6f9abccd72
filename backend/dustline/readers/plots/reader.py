"""From a file's shapes to named, valid plot outlines."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import shapely
from shapely.geometry.base import BaseGeometry

from dustline.errors import InputError
from dustline.readers.attributes import Attributes, attribute_of, read_attributes
from dustline.readers.names import key, tidy_label, words
from dustline.readers.plots.files import read_layers
from dustline.readers.plots.layer import Shape, area_ha, check_counts, in_degrees
from dustline.readers.questions import listed
from dustline.readers.tables.raw import as_text

MAX_NAME_LENGTH = 100

_NAME_FIELDS = (
    "name",
    "plot",
    "plotname",
    "plotid",
    "block",
    "blockname",
    "blockid",
    "label",
    "id",
)
_NOT_PANELS = re.compile(
    r"\b(pond|lake|reservoir|road|substation|switchyard|building|office|fence|boundary)\b"
)
_UNTITLED = re.compile(r"untitled( polygon| path)?")
_CLOSING_DEGREES = 1e-4
_SLIVER = 0.01
_WIDEST_DEGREES = 2


@dataclass
class Outline:
    """A shape of the file; `number` counts from 1. Its geometry is in WGS 84 degrees."""

    number: int
    geometry: BaseGeometry | None
    name: str = ""
    area_ha: float = 0.0
    attributes: Attributes = field(default_factory=dict)
    unusable: str = ""
    """Why it can never be a plot."""
    problem: str = ""
    """Why it cannot be stored as it is."""
    doubt: str = ""
    """Why the user might drop it."""
    dropped: bool = False


@dataclass
class PlotsFile:
    shapes: list[Outline]
    fields: list[str]
    name_field: str | None
    crs: str
    warnings: list[str]

    @property
    def outlines(self) -> list[Outline]:
        """The shapes that become plots."""
        return [shape for shape in self.shapes if not shape.unusable and not shape.dropped]

    def require_sound(self) -> None:
        if problems := [outline.problem for outline in self.outlines if outline.problem]:
            more = f" ({len(problems) - 1} more have problems.)" if len(problems) > 1 else ""
            raise InputError(f"{problems[0]} Correct it in the file, or drop it.{more}")
        if not self.outlines:
            raise InputError(
                " ".join(["The file has no polygon to use as a plot.", *self.warnings])
            )


def read_plots(data: bytes, name_field: str | None = None) -> PlotsFile:
    """The plots in a file, which is refused if any of them is unsound."""
    plots = survey_plots(data, name_field)
    plots.require_sound()
    return plots


def survey_plots(
    data: bytes,
    name_field: str | None = None,
    drop: Collection[str] = (),
    names: Mapping[int, str] | None = None,
) -> PlotsFile:
    """Every shape in a file, with what is wrong with it.

    `drop` holds names, or numbers written as "#3". `names` renames shapes by number.
    """
    found = read_layers(data)
    layers = [in_degrees(layer) for layer in found]
    shapes = [shape for held, _ in layers for shape in held]
    check_counts(len(shapes))
    if not shapes:
        raise InputError("The file has no shapes.")
    outlines = [_outline(number, shape.geometry) for number, shape in enumerate(shapes, start=1)]
    _mark_duplicates(outlines)
    _mark_fences(outlines, shapes)
    fields = list(dict.fromkeys(name for s in shapes for name in s.properties if _text(s, name)))
    usable = [
        shape for shape, outline in zip(shapes, outlines, strict=True) if not outline.unusable
    ]
    chosen = _stated_field(name_field, fields) if name_field else _likely_field(usable, fields)
    plots = PlotsFile(
        outlines,
        fields,
        chosen,
        layers[0][1],
        list(dict.fromkeys(note for layer in found for note in layer.warnings)),
    )
    for outline, shape in zip(outlines, shapes, strict=True):
        outline.name = (names or {}).get(outline.number) or _text(shape, chosen)
    _name_by_folder(outlines, shapes, names or {})
    _settle_names(plots, drop, strict=bool(name_field))
    for outline in plots.outlines:
        _describe(outline, shapes[outline.number - 1])
    _mark_overlaps(plots.outlines)
    plots.warnings += _summary(plots)
    return plots


def _outline(number: int, geometry: BaseGeometry | None) -> Outline:
    outline = Outline(number, geometry)
    if geometry is None or geometry.is_empty:
        outline.geometry, outline.unusable = None, "has no outline"
        return outline
    parts = shapely.get_parts(shapely.get_parts(geometry))
    polygons = [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]
    if not polygons and (polygons := [shapely.Polygon(part) for part in parts if _is_closed(part)]):
        outline.doubt = "is a closed line, and was read as an outline"
    if not polygons:
        outline.unusable = "is a point" if "Point" in geometry.geom_type else "is a line"
        return outline
    outline.geometry = polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)
    west, south, east, north = outline.geometry.bounds
    if max(east - west, north - south) > _WIDEST_DEGREES:
        outline.problem = (
            f"spans more than {_WIDEST_DEGREES}° or the 180th meridian, as no plot does"
        )
    elif not outline.geometry.is_valid:
        _mend(outline, polygons)
    if not outline.problem:
        outline.area_ha = area_ha(outline.geometry)
        outline.unusable = "has no area" if outline.area_ha < 1e-5 else ""
    return outline


def _is_closed(part: BaseGeometry) -> bool:
    """Drawn with a path tool, an outline ends within a few metres of where it began."""
    if part.geom_type not in ("LineString", "LinearRing") or len(part.coords) < 4:
        return False
    apart = math.dist(part.coords[0][:2], part.coords[-1][:2])
    return bool(apart <= min(_CLOSING_DEGREES, 0.02 * part.length))


def _mark_fences(outlines: list[Outline], shapes: list[Shape]) -> None:
    """A closed line around real outlines, or one that crosses itself, is a fence or a track."""
    is_line = [shapely.get_dimensions(shape.geometry) == 1 for shape in shapes]
    usable = [outline for outline in outlines if not outline.unusable and not outline.problem]
    centres = shapely.STRtree([shapely.point_on_surface(outline.geometry) for outline in usable])
    for outline in outlines:
        if outline.unusable or not is_line[outline.number - 1]:
            continue
        held = [] if outline.problem else centres.query(outline.geometry, predicate="contains")
        others = (usable[at] for at in held if usable[at] is not outline)
        if outline.problem or any(other.area_ha < outline.area_ha for other in others):
            outline.unusable, outline.problem = "is a line", ""


def _name_by_folder(outlines: list[Outline], shapes: list[Shape], given: Mapping[int, str]) -> None:
    """Names that come again in other folders take their folder's name, as in "Block 2 Array 1"."""
    usable = [one for one in outlines if not one.unusable and one.number not in given]
    own = ["" if _UNTITLED.fullmatch(words(one.name)) else one.name for one in usable]
    if len({*own} - {""}) == len(usable):
        return
    best = len({one.name for one in usable} - {""})
    for depth in (1, 2, 3):
        folders = [shapes[one.number - 1].folders[-depth:] for one in usable]
        names = [" ".join([*path, name]).strip() for path, name in zip(folders, own, strict=True)]
        if len({*names} - {""}) > best:
            best = len({*names} - {""})
            for outline, name in zip(usable, names, strict=True):
                outline.name = name


def _mend(outline: Outline, polygons: list[BaseGeometry]) -> None:
    """A slip of the mouse leaves a tiny loop, which is mended. A real crossing is refused."""
    reason = shapely.is_valid_reason(outline.geometry)
    mended = [
        shapely.make_valid(part, method="structure", keep_collapsed=False) for part in polygons
    ]
    whole = shapely.union_all(mended)
    # The loop of a crossing counts against the drawn area, and for the mended one.
    changed = sum(abs(new.area - old.area) for new, old in zip(mended, polygons, strict=True))
    if changed > 2 * _SLIVER * whole.area:
        place = re.findall(r"-?\d+\.?\d{0,5}(?=\d*[ \]])", reason)[:2]
        outline.problem = f"crosses itself (self-intersection near {', '.join(place)})"
    else:
        outline.geometry, outline.doubt = (
            whole,
            "touched or crossed itself slightly, and was mended",
        )


def _mark_duplicates(outlines: list[Outline]) -> None:
    first: dict[bytes, int] = {}
    for outline in outlines:
        if outline.geometry is not None and not outline.unusable:
            form = shapely.transform(outline.geometry, lambda xy: xy.round(7)).normalize().wkb
            if first.setdefault(form, outline.number) != outline.number:
                outline.unusable = "is a duplicate of an earlier shape"


def _text(shape: Shape, name: str | None) -> str:
    value = shape.properties.get(name) if name is not None else None
    if value is None or isinstance(value, dict | list | bytes):
        return ""
    return tidy_label(as_text(value))


def _stated_field(wanted: str, fields: list[str]) -> str:
    for name in sorted(fields, key=lambda name: name != wanted):
        if words(name) == words(wanted):
            return name
    held = f"Its fields are {listed(fields, 40)}." if fields else "It has no fields."
    raise InputError(f"The file has no field '{wanted}' to name plots by. {held}")


def _likely_field(shapes: list[Shape], fields: list[str]) -> str | None:
    def distinct(name: str) -> bool:
        return len({_text(shape, name) for shape in shapes} - {""}) == len(shapes)

    usual = [name for wanted in _NAME_FIELDS for name in fields if key(name) == wanted]
    others = [name for name in fields if re.search(r"(name|id|no|number|code)$", key(name))]
    if usual and key(usual[0]) == "name" and len({_text(shape, usual[0]) for shape in shapes}) > 1:
        return usual[0]
    fitting = (name for name in usual + others if distinct(name) and not attribute_of(name))
    return next(fitting, usual[0] if usual else None)


def _settle_names(plots: PlotsFile, drop: Collection[str], *, strict: bool) -> None:
    nameless = [outline for outline in plots.outlines if not outline.name]
    for shape in plots.shapes:
        shape.name = shape.name or f"Plot {shape.number}"
        shape.dropped = shape.name in drop or f"#{shape.number}" in drop
    known = {text for shape in plots.shapes for text in (shape.name, f"#{shape.number}")}
    if unknown := [name for name in drop if name not in known]:
        raise InputError(f"The file has no shape {listed(unknown)} to drop.")
    if nameless:
        plots.warnings.append(f"{len(nameless)} of the shapes have no name and were numbered.")
    seen: Counter[str] = Counter()
    for outline in plots.outlines:
        if seen[outline.name] and strict:
            outline.problem = outline.problem or "has the same name as another (duplicate name)"
        elif seen[outline.name]:
            outline.doubt = "had the same name as another, and was numbered"
            while seen[outline.name]:
                seen[outline.name] += 1
                outline.name = f"{outline.name} ({seen[outline.name]})"
        seen[outline.name] += 1
        if len(outline.name) > MAX_NAME_LENGTH:
            outline.problem = f"has a name longer than {MAX_NAME_LENGTH} characters"


def _describe(outline: Outline, shape: Shape) -> None:
    if outline.problem:
        outline.problem = f"Plot '{outline.name[:100]}' (#{outline.number}) {outline.problem}."
    try:
        outline.attributes = read_attributes(shape.properties, outline.name)
    except InputError as error:
        outline.problem = outline.problem or str(error)
    kinds = [_text(shape, name) for name in shape.properties if key(name) in ("type", "kind")]
    if _NOT_PANELS.search(words(" ".join([outline.name, *kinds]))):
        outline.doubt = "may not be panels, by its name"


def _mark_overlaps(outlines: list[Outline]) -> None:
    sound = [outline for outline in outlines if not outline.problem]
    geometries = [outline.geometry for outline in sound]
    tree = shapely.STRtree(geometries)
    for position, outline in enumerate(sound):
        inside = tree.query(shapely.point_on_surface(outline.geometry), predicate="within")
        for other in inside[inside != position][:5]:
            if sound[other].area_ha >= outline.area_ha:
                sound[other].doubt = sound[other].doubt or "covers another plot"


def _summary(plots: PlotsFile) -> list[str]:
    notes: dict[str, list[str]] = {}
    for shape in plots.shapes:
        if shape.unusable:
            notes.setdefault(f"Left out, as each {shape.unusable}", []).append(shape.name)
        elif shape.doubt and not shape.dropped:
            notes.setdefault(f"Kept, though each {shape.doubt}", []).append(shape.name)
    return [f"{note}: {listed(names)}." for note, names in notes.items()]
