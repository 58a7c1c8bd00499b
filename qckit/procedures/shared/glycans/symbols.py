"""Glycans in the Symbol Nomenclature for Glycans (SNFG), as a chart's marks. Lengths are in millimetres."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from qckit.model.chart import AnyMark, Axis, Chart, Labels, Marker, Panel, Points, Segments
from qckit.procedures.shared.drawing import shortened
from qckit.science.glycans.shares import features
from qckit.science.glycans.structure import Composition, Glycan, Residue, Sketch

_BLUE, _GREEN, _YELLOW, _RED, _WHITE = "#0072bc", "#00a651", "#ffd400", "#ed1c24", "#ffffff"
_SYMBOLS: dict[str, tuple[Marker, str]] = {
    "GlcNAc": ("square", _BLUE),
    "GalNAc": ("square", _YELLOW),
    "Man": ("circle", _GREEN),
    "Gal": ("circle", _YELLOW),
    "Glc": ("circle", _BLUE),
    "Fuc": ("triangle-up", _RED),
    "NeuAc": ("diamond", "#a54399"),
    "NeuGc": ("diamond", "#8fcce9"),
    "Sia": ("diamond", _RED),
    "Hex": ("circle", _WHITE),
    "HexNAc": ("square", _WHITE),
    "dHex": ("triangle-up", _WHITE),
}
_COLUMNS, _CELL_WIDTH, _STEP, _TEXT_HEIGHT = 4, 43.0, 4.4, 10.5
_MOST_COMPOSITIONS = 3
Place = tuple[float, float]


@dataclass
class _Drawing:
    """x grows to the right and y downwards."""

    sugars: list[tuple[str, Place]] = field(default_factory=list)
    strokes: list[tuple[Place, Place]] = field(default_factory=list)
    counts: list[tuple[str, Place]] = field(default_factory=list)

    def extent(self, axis: int) -> tuple[float, float]:
        values = [place[axis] for _, place in (*self.sugars, *self.counts)]
        return min(values), max(values)

    def add(self, other: "_Drawing", middle: Place) -> None:
        (left, right), (top, bottom) = other.extent(0), other.extent(1)
        squeeze = min(1.0, (_CELL_WIDTH - 6) / max(right - left, 1))

        def moved(place: Place) -> Place:
            return middle[0] + squeeze * (place[0] - (left + right) / 2), middle[1] + place[1] - (top + bottom) / 2

        self.sugars += [(sugar, moved(place)) for sugar, place in other.sugars]
        self.counts += [(text, moved(place)) for text, place in other.counts]
        self.strokes += [(moved(start), moved(end)) for start, end in other.strokes]


def symbol_chart(entries: Sequence[tuple[str, str, Glycan]], remark: str = "") -> Chart:
    """Each entry is a name, its share as text, and the glycan."""
    sheet, top = _Drawing(), 0.0
    lines: dict[str, list[tuple[str, Place]]] = defaultdict(list)
    for first in range(0, len(entries), _COLUMNS):
        row = entries[first : first + _COLUMNS]
        drawings = [_structure(g.sketch) if g.sketch else _compositions(g.compositions) for *_, g in row]
        height = max(drawing.extent(1)[1] - drawing.extent(1)[0] for drawing in drawings) + 6
        for column, ((name, share, glycan), drawing) in enumerate(zip(row, drawings, strict=True)):
            x = (column + 0.5) * _CELL_WIDTH
            sheet.add(drawing, (x, top + height / 2))
            title = name if len(name) <= 24 else glycan.composition_text
            lines["ink"].append((shortened(title, 28), (x, top + height + 1)))
            lines["reference"].append((share, (x, top + height + 3.9)))
            lines["alert"].append((_epitopes(glycan), (x, top + height + 6.8)))
        top += height + _TEXT_HEIGHT
    lines["ink"] += sheet.counts
    labels = [
        Labels(*_xy([place for _, place in own]), [text for text, _ in own], "centre", sparse=False, tone=tone)
        for tone, own in lines.items()
    ]
    x_axis = Axis(low=0, high=_COLUMNS * _CELL_WIDTH, hidden=True)
    panel = Panel([*_marks(sheet), *labels], x_axis, Axis(low=0, high=top, reverse=True, hidden=True))
    caption = (
        f"{remark}Structures are as named, not as measured; a bracket encloses residues whose place is left open. "
        "Where only a composition is known, its residues are counted and no structure is drawn."
    )
    return Chart("Glycans in SNFG symbols", [panel], caption, height_mm=math.ceil(top + 3))


def _epitopes(glycan: Glycan) -> str:
    answers = {word: glycan.has(features(False)[group]) for word, group in (("α-Gal", "alpha-gal"), ("NeuGc", "neugc"))}
    words = [word if certain else f"{word} possible" for word, (certain, possible) in answers.items() if possible]
    return ", ".join(words)


def _xy(places: Sequence[Place]) -> tuple[list[float], list[float]]:
    return [x for x, _ in places], [y for _, y in places]


def _marks(sheet: _Drawing) -> list[AnyMark]:
    marks: list[AnyMark] = []
    if ringed := [place for sugar, place in sheet.sugars if sugar in ("αGal", "NeuGc")]:
        marks.append(Points(*_xy(ringed), hollow=True, size=12, label="Immunogenic", tone="alert"))
    starts, ends = (_xy([stroke[end] for stroke in sheet.strokes]) for end in (0, 1))
    marks.append(Segments(*starts, *ends, weight=0.6, tone="ink"))
    for sugar, (marker, colour) in _SYMBOLS.items():
        if places := [place for own, place in sheet.sugars if own.removeprefix("α") == sugar]:
            label, size = "NeuAc or NeuGc" if sugar == "Sia" else sugar, {"circle": 7.5, "diamond": 6}.get(marker, 7)
            marks.append(Points(*_xy(places), marker, size=size, outlined=True, label=label, tone=colour))
    return marks


def _compositions(compositions: Sequence[Composition]) -> _Drawing:
    drawing = _Drawing()
    for line, composition in enumerate(compositions[:_MOST_COMPOSITIONS]):
        counts = [(s, n) for s, n in zip(("Hex", "HexNAc", "dHex", "NeuAc", "NeuGc"), composition, strict=True) if n]
        y = line * 5.0
        if line:
            drawing.counts.append(("or", (-4.5, y)))
        for place, (sugar, count) in enumerate(counts):
            drawing.sugars.append((sugar, (place * 7.8, y)))
            drawing.counts.append((str(count), (place * 7.8 + 3.6, y)))
    if (more := len(compositions) - _MOST_COMPOSITIONS) > 0:
        drawing.counts.append((f"or {more} more", (8, _MOST_COMPOSITIONS * 5.0)))
    return drawing


def _structure(sketch: Sketch) -> _Drawing:
    """The reducing end is on the right, and the 6-arm above."""
    drawing = _Drawing()
    _tree(drawing, sketch.root, 0, -_rows(sketch.root) / 2)
    if not sketch.loose:
        return drawing
    chains = Counter(sketch.loose)
    x, half = drawing.extent(0)[0] - 0.75 * _STEP, max(len(chains), _rows(sketch.root)) * _STEP / 2 - 0.4
    corners = [(x + 1, -half), (x, -half), (x, half), (x + 1, half)]
    drawing.strokes += pairwise(corners)
    for line, (chain, count) in enumerate(chains.items()):
        place = _tree(drawing, chain, x - 0.7 * _STEP, line - len(chains) / 2)
        drawing.strokes.append((place, (x, place[1])))
        if count > 1:
            left = min(own[0] for _, own in drawing.sugars if own[1] == place[1])
            drawing.counts.append((f"{count}×", (left - _STEP, place[1])))
    return drawing


def _arms(residue: Residue) -> list[Residue]:
    return [branch for branch in residue.branches if branch.sugar != "Fuc" or branch.branches]


def _rows(residue: Residue) -> int:
    return max(1, sum(map(_rows, _arms(residue))))


def _tree(drawing: _Drawing, residue: Residue, x: float, first_row: float) -> Place:
    """A fucose stands above or below its residue; the other branches go on to the left."""
    place = x, (first_row + _rows(residue) / 2) * _STEP
    drawing.sugars.append((residue.sugar, place))
    for arm in _arms(residue):
        drawing.strokes.append((place, _tree(drawing, arm, x - _STEP, first_row)))
        first_row += _rows(arm)
    side = 1 if place[1] > 0 else -1
    for _ in range(len(residue.branches) - len(_arms(residue))):
        drawing.sugars.append(("Fuc", (x, place[1] + side * 0.9 * _STEP)))
        drawing.strokes.append((place, drawing.sugars[-1][1]))
        side = -side
    return place
