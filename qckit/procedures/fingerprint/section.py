"""The body of the report's section. It shows a few samples, the worst among them; the tables have them all."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from qckit.model.measurement import Measurement
from qckit.model.section import Block, Listing, Paragraph
from qckit.model.wording import counted, listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.fingerprint.charts import heat_map, mirror_chart, series_of, trend_chart
from qckit.procedures.fingerprint.clustered import Clustered
from qckit.procedures.fingerprint.conditions import conditions_listing
from qckit.procedures.fingerprint.identity_section import identity_blocks
from qckit.procedures.fingerprint.mass_charts import calibration_chart, error_chart
from qckit.procedures.fingerprint.results import Result
from qckit.procedures.fingerprint.settings import Settings
from qckit.procedures.shared.drawing import sample_name, samples_to_show
from qckit.science.fingerprints.identity import Product

_MOST_SAMPLES = 30
_MOST_BAD_SPECTRA = 15
_MOST_MIRRORS = 3
_MOST_CHANGES = 16
_HEADERS = {
    "conserved": "Conserved (%)",
    "lost": "Lost",
    "new": "New",
    "similarity": "Similarity",
    "product-conserved": "Product conserved (%)",
    "coverage": "Coverage (%)",
    "specific-peptides": "Specific peptides",
    "identity": "Identity",
}


def blocks(
    context: AnalysisContext,
    settings: Settings,
    study: Clustered,
    product: Product | None,
    results: Sequence[Result],
    tables: Mapping[str, pd.DataFrame],
) -> list[Block]:
    results = [result for result in results if context.role(result.sample.lot)]
    steady = np.unique(np.concatenate([data.fingerprint.representative for data in study.samples]))
    latest = _latest(context, results)
    mirrored = [result for result in latest if result.is_compared][:_MOST_MIRRORS]
    body = [_summary(study, steady), *_bad_spectra(study), *_results(context, results)]
    # Where nothing has changed, one picture stands for all.
    drawn = [result for result in mirrored if context.urgency(result.sample) or _has_changed(result)] or mirrored[:1]
    body += [mirror_chart(study, result, result.control) for result in drawn if result.control]
    body += [*_changed_peaks(study, mirrored), *_over_time(context, study, results, latest)]
    body += conditions_listing(tables["conditions"])
    if "calibration" in tables:
        body += calibration_chart(tables["calibration"], settings.tolerance_ppm)
    else:
        body += error_chart(tables["clusters"].iloc[steady], settings.tolerance_ppm)
    if product:
        body += identity_blocks(context, settings, product, latest)
    return body


def _has_changed(result: Result) -> bool:
    return any(result.measurements[name].value for name in ("lost", "new"))


def _latest(context: AnalysisContext, results: Sequence[Result]) -> list[Result]:
    """The last usable sample of each lot and condition: test lots first, by urgency, then by unlikeness."""
    usable = sorted((result for result in results if not result.data.bad), key=lambda result: result.is_compared)
    last = {(result.sample.lot, result.sample.condition): result for result in usable}

    def order(result: Result) -> tuple[bool, int, float]:
        similarity = result.measurements["similarity"].value
        is_test, urgency = context.role(result.sample.lot) == "test", context.urgency(result.sample)
        return not is_test, -urgency, 1.0 if similarity is None else float(similarity)

    return sorted(last.values(), key=order)


def _summary(study: Clustered, steady: np.ndarray) -> Block:
    kinds = Counter(study.annotations[cluster].kind for cluster in steady)
    profiles = sum(spot.form == "profile" for spot in study.spots)
    text = f"{counted(len(study.spots), 'spectrum', 'spectra')} of {counted(len(study.samples), 'sample')}"
    if profiles:
        text += f" ({profiles:,} picked from profiles)"
    text += f" gave {counted(len(study.peaks.cluster), 'peak')} in {counted(len(study.mz), 'cluster')}."
    if kinds:
        text += f" Representative of at least one sample: {listed(f'{n:,} {kind}' for kind, n in kinds.most_common())}."
    if (drift := np.abs(study.drift_ppm).max()) >= 0.5:
        text += f" The largest drift that was corrected is {drift:.0f} ppm."
    return Paragraph(text)


def _bad_spectra(study: Clustered) -> list[Block]:
    bad = [spot for spot in study.spots if spot.is_faulty]
    rows = [
        [spot.sample.label, f"{spot.file} {spot.name}".strip(), spot.status, spot.why[:1].upper() + spot.why[1:]]
        for spot in bad[:_MOST_BAD_SPECTRA]
    ]
    caption = "Their samples have no results."
    if len(bad) > len(rows):
        caption += f" The table `spectra` lists all {len(bad):,}."
    return [Listing("Spectra that cannot be used", ["Spectrum", "File", "Status", "Why"], rows, caption)] if bad else []


def _results(context: AnalysisContext, results: Sequence[Result]) -> list[Block]:
    shown, left_out = samples_to_show(context, [(result.sample, result) for result in results], _MOST_SAMPLES)
    names = [name for name in _HEADERS if any(_shown(result.measurements.get(name)) for _, result in shown)]
    rows = [
        [
            sample_name(context, sample).replace(" = ", "\u00a0=\u00a0"),
            "" if result.data.bad else str(len(result.data.fingerprint.representative)),
            *(_shown(result.measurements.get(name)) or "no result" for name in names),
        ]
        for sample, result in shown
    ]
    controls = listed(dict.fromkeys(result.control.name for _, result in shown if result.control), 3)
    caption = "Peaks are the representative ones, background included."
    if controls:
        caption += f" They are compared with {controls}."
    headers = ["Sample", "Peaks", *(_HEADERS[name] for name in names)]
    return [Listing("Results by sample", headers, rows, caption), *left_out] if rows else []


def _shown(found: Measurement | None) -> str:
    if found is None or found.missing:
        return ""
    if found.text:
        return found.text
    decimals = {"%": 1, None: 3}.get(found.unit, 0)
    return " to ".join(dict.fromkeys(f"{end:.{decimals}f}" for end in (found.low, found.high)))


def _changed_peaks(study: Clustered, results: Sequence[Result]) -> list[Block]:
    changes: dict[int, dict[Result, str]] = {}
    for result in results:
        own, control = (
            result.data.fingerprint,
            result.control.fingerprint if result.control else result.data.fingerprint,
        )
        changed = np.setxor1d(own.representative, control.representative)
        for cluster, count in zip(changed.tolist(), own.counts_of(changed), strict=True):
            word = "new" if count >= own.needed else "lost"
            changes.setdefault(cluster, {})[result] = f"{word}\u00a0({count:.0f}/{own.spectra})"
    results = [result for result in results if any(result in own for own in changes.values())]
    largest = {result.largest_new.cluster for result in results if result.largest_new}

    def order(cluster: int) -> tuple[bool, bool, int]:
        return cluster not in largest, not study.is_product[cluster], -len(changes[cluster])

    chosen = sorted(changes, key=order)[:_MOST_CHANGES]
    rows = [
        [
            f"{study.mz[cluster]:.3f}",
            study.annotations[cluster].kind,
            study.annotations[cluster].assignment,
            *(changes[cluster].get(result, "") for result in results),
        ]
        for cluster in sorted(chosen, key=lambda cluster: study.mz[cluster])
    ]
    caption = "In brackets, the sample's replicates that have the peak."
    if len(rows) < len(changes):
        caption += f" {len(rows)} of {len(changes):,} are shown: the largest new ones, then the product's, then others."
    headers = [
        "m/z",
        "Kind",
        "Assignment",
        *(result.sample.label.replace(" = ", "\u00a0=\u00a0") for result in results),
    ]
    return [Listing("Lost and new peaks", headers, rows, caption)] if rows else []


def _over_time(
    context: AnalysisContext, study: Clustered, results: Sequence[Result], latest: Sequence[Result]
) -> list[Block]:
    lots: dict[str, list[Result]] = {}
    for result in results:
        lots.setdefault(result.sample.lot, []).append(result)
    for lot in dict.fromkeys(result.sample.lot for result in latest):
        if series := series_of(lots[lot]):
            return [
                *heat_map(study, series, f"Occurrences over time, lot {lot}", True),
                *trend_chart(study, series, lot),
            ]
    shown = [result for _, result in samples_to_show(context, [(result.sample, result) for result in results], 12)[0]]
    return [*heat_map(study, {"": shown}, "Occurrences by sample", False)] if len(shown) > 1 else []
