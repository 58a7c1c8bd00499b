"""The report's section."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Labels, Line, Panel, Points
from qckit.model.section import Block, Heading, Listing, Paragraph
from qckit.model.spectrum import Floats
from qckit.procedures.nmr_3dcc.results import NOT_DETERMINED, SIGNALS, Result, Row
from qckit.procedures.nmr_3dcc.settings import Settings
from qckit.procedures.shared.drawing import averaged
from qckit.procedures.shared.glycans.symbols import symbol_chart
from qckit.science.glycans.structure import Composition, Glycan, of_composition
from qckit.science.nmr.amounts import ALPHA_GAL, Amounts
from qckit.science.nmr.correlation import TOLERATED_SCATTER
from qckit.science.nmr.reporters import Reporter, built_in_reporters
from qckit.science.nmr.series import Window, within
from qckit.science.nmr.unmix import Fit

SIMULATION_ONLY = (
    "This procedure has been checked on simulation only: no real LC-NMR fraction series was at hand. "
    "Validate it on your own material before it supports a release."
)
_MOST_SPECTRA_DRAWN, _MOST_SYMBOLS, _LINE_POINTS = 14, 16, 900
_WINDOWS: tuple[Window, ...] = ((4.86, 5.22), (3.99, 4.71), (2.63, 2.81), (1.68, 1.85))
_VARIANTS = {
    "svd": "singular value decomposition",
    "least-squares": "least squares",
    "non-negative": "non-negative least squares",
    "pearson": "Pearson correlation, which shows only a glycan's distinctive signals and is not quantitative",
}


def summary(rows: Sequence[tuple[str, Row, Sequence[str]]], settings: Settings) -> list[Block]:
    """Given each sample's name, its row of `fit`, and its three ranges."""
    figures = (("delay_s", 1), ("broadening_s", 1), ("condition_number", 1), ("residual_over_noise", 2))
    cells = [[name, *(_number(row[key], n) for key, n in figures), row["gates"], *ranges] for name, row, ranges in rows]
    headers = ["Sample", "Delay (s)", "Broadening (s)", "Condition", "Residual / noise", "Gates"]
    caption = (
        f"The gates are a condition number of {settings.max_condition:g} and a residual of {settings.max_residual:g} "
        f"times the noise (or {100 * TOLERATED_SCATTER:g} % of the signal). "
        "Shares are molar, of the glycans in the collected fractions."
    )
    listing = Listing("Fits and ranges", [*headers, "α-Gal (%)", "NeuGc (%)", "Either (%)"], cells, caption)
    return [Paragraph(SIMULATION_ONLY, caution=True), listing]


def details(name: str, result: Result, middles_s: Floats, spectra: Floats | None, settings: Settings) -> list[Block]:
    found = result.correlation
    blocks: list[Block] = [Heading(name), *(Paragraph(failure, caution=True) for failure in found.failures)]
    if found.fit is None:
        return blocks
    if found.gains.anomeric and found.gains.alpha_gal:
        blocks.append(
            Paragraph(
                f"Water suppression left {100 * found.gains.anomeric:.0f} % of the anomeric signal and "
                f"{100 * found.gains.alpha_gal:.0f} % of α-Gal H1. The results allow for that; the charts are as "
                "measured."
            )
        )
    names = [component.name for component in found.components]
    blocks += [_elution(found.fit, names, middles_s / 60), _reporter_profiles(found.fit, middles_s / 60, settings)]
    if found.amounts and spectra is not None:
        blocks += [
            _glycans(result),
            *_symbols(result, found.amounts),
            *_stack(found.amounts, names, spectra, settings),
            *_reporters(result),
        ]
    return blocks


def _number(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.2g}" if value >= 1e5 else f"{round(value, decimals) + 0:.{decimals}f}"


def _elution(fit: Fit, names: list[str], time_min: Floats) -> Chart:
    percent = 100 * fit.profiles.T
    marks: list[AnyMark] = [Line(time_min, own, tone=n) for n, own in enumerate(percent)]
    marks += [
        Labels([time_min[own.argmax()]], [own.max()], [name], upright=True, sparse=False, tone="ink")
        for name, own in zip(names, percent, strict=True)
    ]
    y = Axis("% of the glycan", low=0, high=1.7 * percent.max() or None)
    caption = "The ion chromatograms, split into isomers, delayed, broadened and summed over each fraction."
    return Chart("Elution profiles", [Panel(marks, Axis("Collection time (min)"), y)], caption, height_mm=56)


def _reporter_profiles(fit: Fit, time_min: Floats, settings: Settings) -> Chart:
    def summed(ppm: float, half_ppm: float) -> Floats:
        return np.asarray(fit.series.intensity[:, np.abs(fit.series.ppm - ppm) <= half_ppm].sum(1))

    # The linkage that gives more signal is drawn.
    neugc = max(("NeuGc H3e", 2.684, 0.014), ("NeuGc H3e*", 2.777, 0.014), key=lambda own: summed(*own[1:]).sum())
    shifts = (("Anomeric H1*", settings.anomeric_ppm, 0.006), ("α-Gal H1", 5.145, 0.004), neugc)
    sums = [summed(ppm, half_ppm) for _, ppm, half_ppm in shifts]
    scale, panels = np.abs(sums[0]).max() or 1, list[Panel]()
    for (title, ppm, _), own in zip(shifts, sums, strict=True):
        parts = fit.profiles * (fit.inverse @ own) / scale
        marks: list[AnyMark] = [Line(time_min, part, weight=0.6, tone=n) for n, part in enumerate(parts.T)]
        marks.append(Line(time_min, parts.sum(1), label="Fitted", tone="ink"))
        marks.append(Points(time_min, own / scale, size=2, label="Measured", tone="ink"))
        y = Axis("" if panels else "Relative intensity")
        panels.append(Panel(marks, Axis("Collection time (min)"), y, f"{title}, {ppm:.3f} ppm"))
    caption = "The fit is the sum of the weighted elution profiles, drawn thin in their colours. * Unverified shift."
    return Chart("Measured and fitted profiles at the reporter shifts", panels, caption, height_mm=58)


def _glycans(result: Result) -> Listing:
    with_nmol = result.area_per_nmol is not None
    rows = [
        [
            row["glycan"],
            _number(row["apex_s"] and row["apex_s"] / 60, 2) or "no peak",
            _number(row["ms_percent"], 1),
            NOT_DETERMINED if row["percent"] is None else f"{row['percent']:.1f} ± {row['percent_error']:.2f}",
            *([_number(row["nmol"], 2)] if with_nmol else []),
            *(_call(row[name], row[f"{name}_residues"]) for name in SIGNALS),
        ]
        for row in result.glycan_rows()
    ]
    headers = ["Glycan", "Apex (min)", "MS (%)", "NMR (%)", *(["nmol"] if with_nmol else []), "α-Gal", "NeuGc"]
    return Listing("Glycans", headers, rows, "± one standard error of the fit. In brackets, residues per molecule.")


def _call(call: str, residues: float | None) -> str:
    return f"{call} ({residues:.1f})" if call == "present" else call


def _largest(amounts: Amounts, most: int) -> list[int]:
    """Of the glycans that are determined, in order of elution."""
    determined = filter(amounts.is_determined, range(len(amounts.glycans)))
    return sorted(sorted(determined, key=lambda n: -amounts.amount(n).value)[:most])


def _symbols(result: Result, amounts: Amounts) -> list[Chart]:
    rows = list(result.glycan_rows())
    entries = [
        (rows[n]["glycan"], f"{rows[n]['percent']:.1f} %", _as_shown(amounts, n))
        for n in _largest(amounts, _MOST_SYMBOLS)
    ]
    remark = f"{len(entries)} of {len(rows)} glycans are drawn. " if len(entries) < len(rows) else ""
    remark += "Where a composition leaves α-Gal open, the spectrum settles it. "
    return [symbol_chart(entries, remark)] if entries else []


def _as_shown(amounts: Amounts, n: int) -> Glycan:
    """A named structure is kept unless it has several peaks or its spectrum denies it. Spectra settle α-Gal."""
    glycan, shown = amounts.glycans[n], amounts.call(ALPHA_GAL, n)
    if amounts.glycans.count(glycan) > 1 or any(amounts.contradicts(signal, n) for signal in SIGNALS.values()):
        glycan = of_composition(glycan.composition or Composition())
    agreeing = frozenset(own for own in glycan.structures if shown is None or bool(own.alpha_gal) == shown)
    if shown and not agreeing:
        agreeing = frozenset(own._replace(alpha_gal=1) for own in glycan.structures)
    return replace(glycan, structures=agreeing or glycan.structures)


def _stack(amounts: Amounts, names: list[str], spectra: Floats, settings: Settings) -> list[Chart]:
    if not (drawn := _largest(amounts, _MOST_SPECTRA_DRAWN)):
        return []
    ppm = amounts.fit.series.ppm
    windows = [window for window in _WINDOWS if within(ppm, window).sum() > 20]
    per_molecule = np.array([spectra[n] / amounts.amount(n).value for n in drawn])
    unit = np.median(per_molecule[:, within(ppm, _WINDOWS[0])].max(1)) * 1.35 or 1
    epitopes = [own for own in built_in_reporters() if own.residue.startswith(("α-Gal", "NeuGc"))]
    panels = []
    for window in windows:
        inside = within(ppm, window)
        shown = [own for own in epitopes if window[0] < own.ppm < window[1]]
        marks: list[AnyMark] = [_stripe(own) for own in shown]
        for place, spectrum in enumerate(per_molecule):
            x, y = averaged(ppm[inside], spectrum[inside] / unit, _LINE_POINTS)
            marks.append(Line(x, np.round(place - y.clip(-0.3, 0.95), 3), weight=0.5, tone="ink"))
        texts = [own.proton + "*" * own.unverified for own in shown]
        marks.append(Labels([own.ppm for own in shown], [-1.0] * len(shown), texts, sparse=False, tone="ink"))
        y_axis = Axis(categories=[names[n] for n in drawn], low=-1.5, high=len(drawn) - 0.6, reverse=True)
        x_axis = Axis("Shift (ppm)", low=window[0], high=window[1], reverse=True)
        panels.append(Panel(marks, x_axis, y_axis, weight=window[1] - window[0] + 0.1))
    caption = f"By {_VARIANTS[settings.method]}. Each is scaled to one molecule, and tall lines are cut off."
    caption += " * The shift is unverified."
    return [Chart("Pure spectra", panels, caption, height_mm=30 + 9 * len(drawn))]


def _stripe(reporter: Reporter) -> Guide:
    half = max(0.005, sum(reporter.couplings_hz) / 1300)
    epitope = reporter.residue.partition(",")[0]
    tone = 2 if epitope == "NeuGc" else 0
    return Guide("x", reporter.ppm - half, reporter.ppm + half, label=epitope, tone=tone)


def _reporters(result: Result) -> list[Listing]:
    named = {glycan: [own for own in found if own.reporter] for glycan, found in result.reporters.items()}
    sets = [{own.reporter for own in found} for found in named.values()]
    common = set.intersection(*sets) if len(sets) > 1 else set()
    rows = [
        [
            glycan.replace(" ", "\N{NO-BREAK SPACE}"),
            "; ".join(
                f"{own.ppm:.3f}\N{NO-BREAK SPACE}{own.reporter.residue}{'*' * own.reporter.unverified}"
                for own in found
                if own.reporter and own.reporter not in common and own.reporter.proton.startswith(("H1", "H3e"))
            ),
        ]
        for glycan, found in named.items()
    ]
    caption = (
        "The H1 and H3e signals that not all glycans share, in ppm; reporters.csv has every signal and its "
        "source. * Unverified: the name rests on a typical shift that has not been checked against a source."
    )
    return [Listing("Distinguishing reporter signals", ["Glycan", "Signals"], rows, caption)] if rows else []
