"""The full results, a row at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import permutations
from typing import Any

import pandas as pd

from qckit.procedures.ir_2dcos.analysis import Analysed, Order
from qckit.science.infrared.bands import BACKBONE, CONVERSIONS, assignment_of

Rows = Iterator[Sequence[Any]]

DESCRIPTIONS = {
    "cross-peaks": "The three maps at both orders of each pair of bands, their noise, and which band changes first",
    "order": "Each band's rank, assignment, possible places, ties and contradictions, and its net change",
    "stage-cross-peaks": "As `cross-peaks`, for each stage",
    "stage-order": "As `order`, for each stage",
    "auto-peaks": "The maxima of the synchronous map's diagonal, with their assignments",
    "slices": "The asynchronous map along ν1, with ν2 at each backbone band",
    "signature": "For each residue and structure, the cross peaks and changes behind the signature",
    "sites": "Every Asn and Gln of the product, ranked",
    "band-intensities": "Each band at each step, after the baseline",
    "subtraction": "For each spectrum, the scales of the buffer and of the vapour that were subtracted",
    "pixels": "For images: the number of pixels of each kind",
}
_PAIRS = "nu1 nu2 synchronous asynchronous codistribution synchronous_noise asynchronous_noise first"
_EVENTS = "band rank assignment status earliest latest tied_with contradicts change change_noise"
_SIGNATURE = "residue structure signature band role synchronous asynchronous asynchronous_noise change change_noise"


def tables(every: Sequence[Analysed]) -> dict[str, pd.DataFrame]:
    def table(columns: str, rows: Callable[[Analysed], Iterable[Sequence[Any]]]) -> pd.DataFrame:
        samples = ((one, one.given.sample) for one in every)
        cells = [(s.lot, *row, s.condition, s.time, s.sample_set) for one, s in samples for row in rows(one)]
        frame = pd.DataFrame(cells, columns=["lot", *columns.split(), "condition", "time", "sample_set"], dtype=object)
        return frame if frame["sample_set"].notna().any() else frame.drop(columns="sample_set")

    def by_stage(rows: Callable[[Order], Rows]) -> Callable[[Analysed], Rows]:
        return lambda one: ((stage, *row) for stage, order in one.stages.items() for row in rows(order))

    always = {
        "cross-peaks": table(_PAIRS, lambda one: _pairs(one.order)),
        "order": table(_EVENTS, lambda one: _events(one.order)),
        "auto-peaks": table("band synchronous assignment", _auto_peaks),
        "band-intensities": table("band read_at perturbation intensity", _intensities),
    }
    where_any = {
        "stage-cross-peaks": table(f"stage {_PAIRS}", by_stage(_pairs)),
        "stage-order": table(f"stage {_EVENTS}", by_stage(_events)),
        "slices": table("structure nu1 nu2 asynchronous", _slices),
        "signature": table(_SIGNATURE, _signature),
        "subtraction": table("perturbation buffer_scale vapour_scale", _subtractions),
        "sites": table("rank chain site motif context neighbours sequon", _sites),
    }
    return always | {name: frame for name, frame in where_any.items() if len(frame)}


def _pairs(order: Order) -> Rows:
    peaks = order.peaks
    maps = [peaks.synchronous, peaks.asynchronous, peaks.codistribution]
    values = [matrix.tolist() for matrix in (*maps, peaks.synchronous_noise, peaks.asynchronous_noise)]
    precedes = peaks.precedes
    for i, j in permutations(range(len(peaks.bands)), 2):
        first = "nu1" if precedes[i, j] else "nu2" if precedes[j, i] else "undecided"
        yield peaks.bands[i], peaks.bands[j], *(matrix[i][j] for matrix in values), first


def _events(order: Order) -> Rows:
    peaks = order.peaks
    for event in order.events:
        band = peaks.bands[event.band]
        others = (" ".join(f"{peaks.bands[n]:g}" for n in some) for some in (event.tied_with, event.contradicts))
        change = (float(values[event.band]) for values in (peaks.net_change, peaks.net_change_noise))
        yield band, event.rank, assignment_of(band).name, event.status, event.earliest, event.latest, *others, *change


def _auto_peaks(one: Analysed) -> Rows:
    return ((band, height, assignment_of(band).name) for band, height in one.auto_peaks)


def _intensities(one: Analysed) -> Rows:
    series, peaks = one.series, one.order.peaks
    for band, course in zip(peaks.bands, peaks.intensities.T.tolist(), strict=True):
        read_at = float(series.x[series.nearest(band)])
        yield from ((band, read_at, *cells) for cells in zip(series.steps.tolist(), course, strict=True))


def _subtractions(one: Analysed) -> Rows:
    for step, found in one.given.subtractions:
        yield step, found.buffer_scale, found.vapour_scale


def _slices(one: Analysed) -> Rows:
    for name, values in one.slices.items():
        yield from ((name, x, BACKBONE[name], y) for x, y in zip(one.series.x.tolist(), values.tolist(), strict=True))


def _signature(one: Analysed) -> Rows:
    peaks = one.markers
    for (residue, structure), found in one.signatures.items():
        conversion = CONVERSIONS[residue]
        for band in (*conversion.amide, *conversion.carboxylate) if structure else ():
            at, of = peaks.bands.index(band), peaks.bands.index(BACKBONE[structure or ""])
            cross = (float(m[at, of]) for m in (peaks.synchronous, peaks.asynchronous, peaks.asynchronous_noise))
            change = (float(values[at]) for values in (peaks.net_change, peaks.net_change_noise))
            yield (
                residue,
                structure,
                found,
                band,
                "amide" if band in conversion.amide else "carboxylate",
                *cross,
                *change,
            )


def _sites(one: Analysed) -> Rows:
    for c in one.candidates:
        yield c.rank, c.chain, c.site.name, c.site.motif, c.context, c.neighbours, "yes" if c.sequon else "no"
