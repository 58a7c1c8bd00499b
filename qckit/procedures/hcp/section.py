"""The section of the report. It shows a few lots and the largest proteins; the tables have them all."""

from typing import Any

import numpy as np
import pandas as pd

from qckit.model.decimals import readable
from qckit.model.measurement import Sample
from qckit.model.section import Block, Listing, Paragraph
from qckit.model.wording import counted, listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.hcp import charts
from qckit.procedures.hcp.comparing import Comparison, Level
from qckit.procedures.hcp.quantities import Results
from qckit.procedures.hcp.runs import SAMPLE
from qckit.procedures.hcp.schemas import DIRECT, FLOW_THROUGH, WASH
from qckit.procedures.hcp.sensitivity import floor_not_shown
from qckit.procedures.hcp.settings import BUILT_IN, Settings
from qckit.procedures.shared.drawing import samples_to_show, shortened
from qckit.science.hcp.amounts import TOP
from qckit.science.hcp.inference import CREDIBILITIES

_PROFILES_SHOWN, _REPLICATES_SHOWN, _PROTEINS_SHOWN = 15, 24, 25
_WATCHED_SHOWN = 40


def blocks_of(
    context: AnalysisContext,
    results: Results,
    comparison: Comparison,
    tables: dict[str, pd.DataFrame],
    settings: Settings,
) -> list[Block]:
    fractions = comparison.levels["fraction"]
    profiles, left_out = _shown(context, fractions, _PROFILES_SHOWN)
    if not profiles:
        return []
    names = charts.profile_names(context, fractions, profiles)
    lots = list(dict.fromkeys(fractions.first_runs["lot"][profiles]))
    graded = "peptides" in comparison.items
    blocks: list[Block | None] = [
        _protein_listing(context, results, comparison, lots, graded),
        _watch_list(results, settings),
        _run_listing(tables["runs"], results, lots, settings),
    ]
    if unshown := floor_not_shown(results.runs, settings):
        blocks.append(Paragraph(unshown, True))
    if graded and len(comparison.items["proteins"]):
        blocks.append(charts.counts_chart(comparison, profiles, names))
    blocks.append(charts.repeatability_chart(comparison))
    columns = {fractions.names[n]: name for n, name in zip(profiles, names, strict=True)}
    if tables["relative"]["profile"].isin(columns).any():
        known = results.groups.drop_duplicates("protein").set_index("protein")["name"]
        blocks.append(
            charts.abundance_chart(tables["relative"], columns, lambda n: f"{n} {known[n]}".strip(), _PROTEINS_SHOWN)
        )
    blocks += left_out
    blocks += _similarity_charts(context, comparison, settings)
    blocks += [_fraction_listing(comparison, profiles, settings), _fdr_listing(tables, lots)]
    blocks.append(_recovery_listing(tables, lots))
    return list(filter(None, blocks))


def _shown(context: AnalysisContext, level: Level, most: int) -> tuple[list[int], list[Paragraph]]:
    shown, left_out = samples_to_show(
        context, [(Sample(lot), n) for n, lot in enumerate(level.first_runs["lot"])], most
    )
    return [n for _, n in shown], left_out


def _protein_listing(
    context: AnalysisContext, results: Results, comparison: Comparison, lots: list[str], graded: bool
) -> Block | None:
    tests = [lot for lot in lots if context.role(lot) == "test"]
    hosts = results.proteins[(results.proteins["kind"] == "hcp") & results.proteins["lot"].isin(tests)]
    if hosts.empty:
        return Paragraph("No host protein was identified in the test lots shown.") if tests else None
    keys = ["lot", "protein"]
    runs = results.runs.assign(direct=results.runs["fraction"] == DIRECT)
    replicate = runs.groupby([*SAMPLE, "replicate", "direct"]).ngroup().to_numpy()[hosts["run"]]
    hosts = hosts.assign(whole=hosts.groupby([replicate, "protein"])["ng_per_mg"].transform("sum", min_count=1))
    found = hosts.groupby(keys).agg(
        runs=("run", "size"), grade=("grade", "min"), amount=("whole", "max"), area=("top3_area", "max"),
        thinnest=("top3_peptides", "min"), peptides=("peptides", "max"),
    )  # fmt: skip
    found = found.join(results.groups.set_index(keys)[["name", "risk", "members", "screening", "by_sequence"]]).join(
        comparison.flags.set_index(keys)
    )
    found = found.fillna({"new": False, "wash_only": False}).assign(watched=found["risk"] != "")
    found = found.sort_values(
        ["watched", "new", "amount", "area", "peptides"], ascending=False, kind="stable"
    ).reset_index()
    is_crowded = len(found) > _PROTEINS_SHOWN and len(tests) > 1
    every_row = len(found)
    if is_crowded:
        found = found.drop_duplicates("protein")
    run_counts, quantified = results.runs["lot"].value_counts(), found["amount"].notna().any()
    name_room = 38 - min(22, found["protein"].head(_PROTEINS_SHOWN).str.len().max())
    rows = [
        [
            row.lot,
            shortened(row.protein, 22) + (f" +{len(row.members) - 1}" if len(row.members) > 1 else ""),
            shortened(row.name, name_room),
            *([CREDIBILITIES[row.grade], f"{row.peptides:.0f}"] if graded else []),
            f"{row.runs}/{run_counts[row.lot]}",
            (_figure(row.amount) if quantified else _figure(row.area, ".2e")) + ("*" if row.thinnest < TOP else ""),
            _flags(row),
        ]
        for row in found.head(_PROTEINS_SHOWN).itertuples()
    ]
    credibility = ["Credibility", "Peptides"] if graded else []
    headers = ["Lot", "Protein", "Name", *credibility, "Runs", "ng/mg" if quantified else "Area", "Flags"]
    figure = "amount is the highest replicate's" if quantified else "area is the highest in one run"
    added = ", with its depleted fractions added" if quantified and not runs["direct"].all() else ""
    sentences = [f"Watched proteins come first, then those that no reference lot shows. The {figure}{added}."]
    if is_crowded:
        sentences.append("Each protein is shown for the lot that has most of it.")
    if any(row[-2].endswith("*") for row in rows):
        sentences.append("* From fewer than three peptides in some run.")
    if any(" +" in row[1] for row in rows):
        sentences.append("+n: others that cannot be told from it.")
    if every_row > len(rows):
        sentences.append(f"The table lot_proteins has {every_row - len(rows):,} more rows.")
    return Listing("Host proteins of the test lots", headers, rows, " ".join(sentences))


def _flags(row: Any) -> str:
    flags = {
        f"risk: {row.risk}": row.risk,
        "by sequence": row.by_sequence,
        "may be watched": row.screening in ("resembles", "unknown"),
        "new": row.new,
        "wash only": row.wash_only,
    }
    return ", ".join(text for text, applies in flags.items() if applies)


def _watch_list(results: Results, settings: Settings) -> Listing:
    by_risk: dict[str, list[str]] = {}
    for entry in results.watch.watch_list.entries:
        by_risk.setdefault(entry.risk, []).append((*entry.names, *entry.genes, *entry.accessions)[0])
    rows = [[risk, listed(names, _WATCHED_SHOWN)] for risk, names in by_risk.items()]
    source = f"The list in {settings.watch_list}."
    if settings.watch_list == BUILT_IN:
        source = "The built-in list, after Jones et al. (2021)."
    caption = f"{source} The table watch_list has its names, genes and accessions."
    return Listing("Watch list", ["Risk class", "Proteins"], rows[:_WATCHED_SHOWN], caption)


def _run_listing(table: pd.DataFrame, results: Results, lots: list[str], settings: Settings) -> Listing | None:
    if not settings.quantification:
        return None
    runs = table[table["lot"].isin(lots) & (results.runs["role"] == "test")]
    caption = "The detection limit is estimated for a protein of 50 kDa. The table runs has every run."
    if len(runs) > _PROFILES_SHOWN:
        least_sensitive = runs.sort_values("detection_limit", kind="stable").groupby("lot").tail(1)
        runs = least_sensitive.sort_index().tail(_PROFILES_SHOWN)
        caption = f"Each lot's least sensitive run is shown. {caption}"
    response = runs.get("response", pd.Series(np.nan, runs.index))
    rows = []
    for run in runs.itertuples():
        bound = "" if results.runs["shows_its_floor"][run.Index] or np.isnan(run.detection_limit) else "≤"
        standard = [_figure(run.standard_area, ".2e"), _figure(response[run.Index], ".0f")]
        rows.append([run.lot, run.run, *standard, f"{run.host_proteins:,}", bound + _figure(run.detection_limit)])
    headers = ["Lot", "Run", "Standard's area", "Response (%)", "Host proteins", "Detection limit (ng/mg)"]
    return Listing("Sensitivity of the test lots' runs", headers, rows, caption) if rows else None


def _figure(value: float, form: str = "") -> str:
    if np.isnan(value):
        return "–"
    return format(value, form) if form else readable(float(value), 3)


def _similarity_charts(context: AnalysisContext, comparison: Comparison, settings: Settings) -> list[Block]:
    items, grade = comparison.items["proteins"], CREDIBILITIES.index(settings.min_credibility)
    blocks: list[Block] = []
    coarser = 1
    for name, level in reversed(comparison.levels.items()):
        profiles, left_out = _shown(context, level, _REPLICATES_SHOWN)
        # A finer level is drawn only where it says more, and fits whole.
        if len(profiles) > coarser and len(items) and (name == "lot" or not left_out):
            names = charts.profile_names(context, level, profiles)
            indices = level.indices(items, grade, profiles)
            blocks += [charts.similarity_chart(f"Similarity of {name}s", indices, names, settings.linkage), *left_out]
        coarser = max(coarser, len(profiles))
    return blocks


def _fraction_listing(comparison: Comparison, profiles: list[int], settings: Settings) -> Listing | None:
    level, items = comparison.levels["fraction"], comparison.items["proteins"]
    items = items[items["grade"] <= CREDIBILITIES.index(settings.min_credibility)]
    owners, rows = level.of_run[items["run"]], []
    for wash in [n for n in profiles if level.first_runs["fraction"][n] == WASH]:
        sample = level.names[wash].removesuffix(f", {WASH}")
        if (other := f"{sample}, {FLOW_THROUGH}") in level.names:
            passed, washed = (set(items["item"][owners == n]) for n in (level.names.index(other), wash))
            index = f"{len(passed & washed) / len(passed | washed):.2f}" if passed | washed else "–"
            rows.append(
                [sample, *(f"{len(own):,}" for own in (passed - washed, passed & washed, washed - passed)), index]
            )
    headers = ["Sample", "Flow-through only", "Both", "Wash only", "Jaccard index"]
    caption = "A protein found only in the wash binds the product or the resin, and is the likeliest to be co-purified."
    return Listing("Flow-through against wash", headers, rows, caption) if rows else None


def _fdr_listing(tables: dict[str, pd.DataFrame], lots: list[str]) -> Listing | None:
    if "fdr" not in tables:
        return None
    rows = [
        [lot, *(cell for cut in cuts.itertuples() for cell in _cut_cells(cut))]
        for lot, cuts in tables["fdr"][tables["fdr"]["lot"].isin(lots)].groupby("lot", sort=False)
    ]
    headers = ["Lot", "Peptides", "Decoys", "FDR (%)", "Host proteins", "Decoys", "FDR (%)"]
    caption = "Estimated as (decoys + 1) / targets. * The list is too short to show the rate that was asked."
    return Listing("False discovery rates", headers, rows, caption)


def _cut_cells(cut: pd.Series) -> list[str]:
    return [f"{cut.targets:,}", f"{cut.decoys:,}", _figure(100 * cut.fdr, ".1f") + (" *" if cut.too_short else "")]


def _recovery_listing(tables: dict[str, pd.DataFrame], lots: list[str]) -> Listing | None:
    if "recovery" not in tables:
        return None
    runs = tables["recovery"][tables["recovery"]["lot"].isin(lots)]
    rows = [
        [
            *(run.lot, run.run, f"{run.drift_min:+.2f}", f"{run.confirmed:,}/{run.identified:,}"),
            *(f"{run.recovered:,}/{run.sought:,}", _figure(100 * run.false_transfer_rate, ".1f")),
            *(
                f"{_figure(run.ppm_low, '+.1f')} to {_figure(run.ppm_high, '+.1f')}",
                _figure(run.least_isotope_r, ".3f"),
            ),
        ]
        for run in runs.tail(_PROFILES_SHOWN).itertuples()
    ]
    headers = ["Lot", "Run", "Drift (min)", "Own ions seen", "Recovered", "False (%)", "Limits (ppm)", "Least r"]
    caption = "False transfers are estimated from the matches of mass-shifted decoys."
    if len(tables["recovery"]) > len(rows):
        caption += f" The table recovery has all {counted(len(tables['recovery']), 'run')}."
    return Listing("Recovery from full scans", headers, rows, caption)
