"""What a reviewer should know: all that was left out, and all that weakens the results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qckit.model.wording import counted, listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.hcp.accepting import REASONS
from qckit.procedures.hcp.detection import Detection, PeptideLevel
from qckit.procedures.hcp.doubts import OUTRANKED
from qckit.procedures.hcp.measuring import named_in_rules
from qckit.procedures.hcp.quantities import Results
from qckit.procedures.hcp.schemas import DIRECT
from qckit.procedures.hcp.sensitivity import floor_not_shown
from qckit.procedures.hcp.settings import Settings
from qckit.science.hcp.amounts import TOP
from qckit.science.hcp.drift import FEWEST_ANCHORS
from qckit.science.hcp.gates import FEWEST_PRECURSORS

_CAUTION, _NOTE = True, False
_USUAL_UNMAPPED_SHARE = 0.2
_USUAL_FALSE_TRANSFERS = 0.05
_FAINT_STANDARD = 0.1
Remarks = Iterator[tuple[bool, str]]


def remark(context: AnalysisContext, detection: Detection, results: Results, settings: Settings) -> None:
    remarks = list(_of_results(context, results, settings))
    if level := detection.peptide_level:
        hosts = results.groups["protein"][results.groups["kind"] == "hcp"]
        of_hosts = level.peptides["sequence"][level.peptides["protein"].isin(hosts)].nunique()
        remarks += [*_of_mapping(context, level, settings, of_hosts), *_of_fdr(level, settings.fdr)]
        remarks += _of_recovery(level, results.runs)
    for is_caution, text in remarks:
        (context.notes.caution if is_caution else context.notes.note)(f"{context.id}: {text}")


def _of_results(context: AnalysisContext, results: Results, settings: Settings) -> Remarks:
    runs = results.runs[results.runs["role"] != "blank"]
    proteins = results.proteins
    if len(faulty := runs[runs["fault"] != ""]):
        yield _CAUTION, f"nothing can be concluded from {listed(faulty['run'])}. {faulty['fault'].iloc[0]}"
    if settings.gates is None:
        yield from _of_ungated_standards(runs)
    if unshown := floor_not_shown(runs, settings):
        yield _NOTE, unshown
    if not results.watch.applies:
        yield _CAUTION, "the proteins have nothing that the watch list goes by, so it cannot be applied."
    elif len(unscreened := results.groups["protein"][results.groups["screening"].isin(["resembles", "unknown"])]):
        names = listed(unscreened.unique(), 4)
        yield _NOTE, f"{names} can be neither matched with the watch list nor cleared, so high-risk is a range."
    tests = runs["lot"][runs["role"] == "test"]
    aside = results.set_aside[results.set_aside["lot"].isin(tests) & (results.set_aside["reason"] != OUTRANKED)]
    if len(hidden := aside[(aside["risk"] != "") | aside["protein"].isin(named_in_rules(context))]):
        names = listed(dict.fromkeys(f"{row.protein} ({row.reason})" for row in hidden.itertuples()), 5)
        yield _CAUTION, f"peptides of the watched {names} were seen, but do not count for it; see the table set_aside."
    uncounted = proteins[(proteins["kind"] == "hcp") & ~proteins["counts"] & proteins["lot"].isin(tests)]
    if len(weak := uncounted[~uncounted["borrowed"]]):
        text = f"the results leave out {counted(len(weak), 'detection')} below {settings.min_credibility}."
        yield bool((weak["risk"] != "").any()), text
    if len(unlisted := proteins["protein"][proteins["kind"] == "unlisted"].unique()):
        yield _CAUTION, f"no FASTA file has {listed(unlisted, 4)}, so the sums are ranges: without and with."
    depleted = runs[runs["fraction"] != DIRECT].groupby("lot")["fraction"].agg(frozenset)
    if depleted.nunique() > 1:
        yield _CAUTION, "the lots do not all have the same depleted fractions, so their totals are not alike."


def _of_ungated_standards(runs: pd.DataFrame) -> Remarks:
    usual = runs.groupby("fraction")["reference_area"].transform("median")
    if len(faint := runs["run"][runs["reference_area"] < _FAINT_STANDARD * usual]):
        cause = "has less than a tenth of its usual area, so small amounts may have been missed"
        yield _CAUTION, f"in {listed(faint)} what the amounts are measured against {cause}."
    if len(thin := runs["run"][runs["reference_peptides"] < TOP]):
        yield _CAUTION, f"in {listed(thin)} the amounts are measured against fewer than three peptides."


def _of_mapping(context: AnalysisContext, level: PeptideLevel, settings: Settings, of_hosts: int) -> Remarks:
    if not settings.database:
        yield _CAUTION, "there is no `database`, so the input's accessions were trusted."
    if not context.study.product.sequences:
        yield _CAUTION, "the product has no `sequences`, so its peptides may be taken for a host protein's."
    lengths = np.array(
        [len(level.mapped.sequences[n]) for n in level.ions["sequence"][level.ions["protein"].isna()].unique()]
    )
    short, nowhere = int((lengths < settings.min_residues).sum()), int((lengths >= settings.min_residues).sum())
    if heavy := len(level.mapped.heavy):
        yield _NOTE, f"{counted(heavy, 'peptide')} with a heavy label counted as standards."
    if short:
        yield _NOTE, f"{counted(short, 'peptide')} shorter than {settings.min_residues} residues named no protein."
    if nowhere:
        every = level.ions["sequence"].nunique()
        many = nowhere > _USUAL_UNMAPPED_SHARE * (nowhere + of_hosts)
        advice = " Check that the sequences are those that were searched." if many else ""
        yield many, f"{nowhere:,} of {counted(every, 'peptide')} mapped nowhere, and named no protein.{advice}"
    reasons = pd.concat([lot.rows["reason"][~lot.rows["decoy"]] for lot in level.lots.values()]).value_counts()
    if len(reasons):
        parts = [f"{count:,} for {REASONS[reason]}" for reason, count in reasons.sort_index().items()]
        yield _NOTE, f"{counted(int(reasons.sum()), 'row')} rejected: {listed(parts)}."
    if brought := int((level.ions["ms1"] & ~level.ions["recovered"]).sum()):
        gates = "after each gate for which it has figures"
        yield _NOTE, f"the input's matches without MS/MS give MS1 evidence of {counted(brought, 'ion')}, {gates}."


def _of_fdr(level: PeptideLevel, rate: float) -> Remarks:
    asked = f"an FDR of {100 * rate:g} %"
    if lots := [name for name, lot in level.lots.items() if lot.q_values_unusable]:
        yield _CAUTION, f"the list of {listed(lots)} is too short for {asked}, so its q-values were not applied."
    if not any(lot.peptide_cut for lot in level.lots.values()):
        yield _NOTE, "the input has no decoys, so its false discovery rate is the search engine's."
        return
    cuts = {"peptides": {name: lot.peptide_cut for name, lot in level.lots.items()}}
    cuts["host proteins"] = {name: lot.protein_cut for name, lot in level.lots.items()}
    unscored = [name for name, cut in cuts["peptides"].items() if cut and cut.threshold == -np.inf and cut.targets]
    if unscored:
        yield _CAUTION, f"{listed(unscored)} has decoys but no scores, so its FDR is estimated and not controlled."
    unsure = [lot for lot in level.lots.values() if lot.protein_cut and not lot.protein_cut.shown]
    if removed := dict.fromkeys(group.protein for lot in unsure for group in lot.below_fdr):
        yield _CAUTION, f"decoys rank above {listed(removed, 5)}, left out of a short list; see the table set_aside."
    for what, by_lot in cuts.items():
        if short := {name: cut.rate for name, cut in by_lot.items() if cut and cut.targets and not cut.shown}:
            text = f"the list of {what} of {listed(short)} is too short to show {asked}"
            yield _NOTE, f"{text}; the estimate is up to {100 * max(short.values()):.1f} %."


def _of_recovery(level: PeptideLevel, runs: pd.DataFrame) -> Remarks:
    recovery = level.recovery
    if recovery.empty:
        return
    names, recovered = runs["run"][recovery.index], int(recovery["recovered"].sum())
    text = f"{recovered:,} of {counted(int(recovery['sought'].sum()), 'missing ion')} recovered from full scans"
    rate = min(1.0, recovery["decoy_matches"].sum() / recovered) if recovered else 0.0
    estimate = f"; mass-shifted decoys put the false transfers at {100 * rate:.1f} %" if recovered else ""
    yield rate > _USUAL_FALSE_TRANSFERS, f"{text}{estimate}."
    identified = level.ions[
        ~level.ions["ms1"] & runs["lot"].isin(runs["lot"][recovery.index])[level.ions["run"]].values
    ]
    if blind := int(identified[["mz", "charge", "rt_min"]].isna().any(axis=1).sum()):
        yield _CAUTION, f"{counted(blind, 'ion')} without a charge, mass or retention time could not be looked for."
    if len(ungated := names[recovery[["ppm_low", "least_isotope_r"]].isna().any(axis=1)]):
        cause = f"fewer than {FEWEST_PRECURSORS} identified precursors show in the lot's scans to set the limits"
        yield _CAUTION, f"nothing was recovered in {listed(ungated)}: {cause}."
    if len(doubtful := names[2 * recovery["confirmed"] < recovery["identified"]]):
        advice = "Check the file, the unit of time, and that fixed modifications are written"
        yield _CAUTION, f"most ions identified in {listed(doubtful)} do not show in that run's mzML file. {advice}."
    if len(adrift := names[(recovery["anchors"] < FEWEST_ANCHORS) & (recovery["sought"] > 0)]):
        yield _CAUTION, f"the drift of {listed(adrift)} was not corrected: too few ions are shared with other runs."
