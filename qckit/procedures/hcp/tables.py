"""The tables that hcp writes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qckit.procedures.hcp.accepting import REASONS
from qckit.procedures.hcp.amounts import CURVE_COLUMNS
from qckit.procedures.hcp.comparing import Comparison
from qckit.procedures.hcp.detection import Detection, PeptideLevel
from qckit.procedures.hcp.quantities import Results
from qckit.science.hcp.amounts import TOP, percent_of_largest
from qckit.science.hcp.catalogue import Catalogue
from qckit.science.hcp.inference import CREDIBILITIES

DESCRIPTIONS = {
    "peptides": "A row per run and accepted ion: the `peptide` as given, its `evidence` (`msms` or `ms1`), `protein`",
    "rejected": "The rows of the input that were rejected, each with its `reason`",
    "proteins": "A row per run and protein: `kind`, `credibility`, `top3_area`, `fewer_than_three`, `ng_per_mg`",
    "lot_proteins": "A row per lot and protein: `members`, `rank`, `probability`, `peptides`, `new`, `screening`",
    "set_aside": "Host proteins that contain a lot's peptides but are not reported, and why",
    "relative": "Each fraction's mean top-three areas, in `percent` of its largest",
    "runs": "Each run's standard, curve, counts, `detection_limit`, suitability values and `fault`",
    "watch_list": "The watch list that was used",
    "fdr": "With decoys: each lot's thresholds and estimated rates",
    "recovery": "With mzML files: each run's drift, limits, recovered ions and `false_transfer_rate`",
    "jaccard": "The Jaccard index of the host proteins of each pair `a` and `b`, by `level` and `credibility`",
    "peptide_jaccard": "The same for their peptides",
    "clusters": "At each level, the clusters that each `step` joins, and their `distance`",
}


def make_tables(
    detection: Detection, results: Results, comparison: Comparison, figures: pd.DataFrame, catalogue: Catalogue
) -> dict[str, pd.DataFrame]:
    flags = comparison.flags.drop(columns="counts")
    groups = results.groups.astype({"lot": object, "protein": object}).merge(flags, "left", ["lot", "protein"])
    screening = ["screening", "by_sequence"]
    groups = groups[[*groups.columns.drop(screening), *screening]]
    set_aside = results.set_aside.assign(given_to=results.set_aside["given_to"].map(";".join))
    tables = {
        "proteins": _proteins(results, groups, graded=detection.peptide_level is not None),
        "lot_proteins": groups.assign(members=groups["members"].map(";".join)),
        "relative": _relative(results, comparison),
        "runs": _runs(results, figures),
        "watch_list": _watch_list(results),
        "jaccard": comparison.pairs["proteins"].drop(columns="repeat"),
        "clusters": _clusters(comparison),
    }
    if level := detection.peptide_level:
        tables |= {
            "peptides": _peptides(level, results.runs, catalogue),
            "rejected": _rejected(level, results.runs),
            "set_aside": set_aside.drop(columns="kind"),
            "peptide_jaccard": comparison.pairs["peptides"].drop(columns="repeat"),
        }
        if any(lot.peptide_cut for lot in level.lots.values()):
            tables["fdr"] = _fdr(level)
        if len(level.recovery):
            tables["recovery"] = results.runs[["lot", "run"]].join(level.recovery, how="inner")
    return tables


def _picked(cells: Sequence[str] | pd.Series, positions: pd.Series) -> pd.Categorical:
    """As categories, since there may be a million rows."""
    codes, distinct = pd.factorize(np.asarray(cells, object))
    return pd.Categorical.from_codes(codes[positions.to_numpy(int)], pd.Index(distinct, dtype=object))


def _ion_columns(rows: pd.DataFrame, level: PeptideLevel, runs: pd.DataFrame) -> dict[str, object]:
    return {
        **{name: _picked(runs[name], rows["run"]) for name in ("lot", "run")},
        **{name: _picked(cells, rows["written"]) for name, cells in level.mapped.written.items()},
        "charge": rows["charge"].astype("Int64").array,
        "evidence": _picked(["msms", "ms1"], rows["ms1"]),
    }


def _figures(rows: pd.DataFrame) -> dict[str, object]:
    return {name: rows[name].to_numpy() for name in ("area", "rt_min", "ppm", "isotope_r", "score")}


def _peptides(level: PeptideLevel, runs: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    ions = level.ions
    proteins = pd.Categorical(ions["protein"])
    # An ion without a protein has the code -1, and so the last of these.
    kinds = [*(catalogue.entries[name].kind for name in proteins.categories), ""]
    columns = {
        "recovered": ions["recovered"].to_numpy(bool),
        "sequence": _picked(level.mapped.sequences, ions["sequence"]),
        "protein": proteins,
        "kind": _picked(kinds, pd.Series(proteins.codes)),
        "unique": ions["unique"].to_numpy(bool),
    }
    heavy = ions["sequence"].isin(level.mapped.heavy).to_numpy()
    return pd.DataFrame(_ion_columns(ions, level, runs) | columns | _figures(ions)).assign(heavy=heavy)


def _rejected(level: PeptideLevel, runs: pd.DataFrame) -> pd.DataFrame:
    rows = pd.concat([lot.rows[~lot.rows["decoy"]] for lot in level.lots.values()])
    return pd.DataFrame(_ion_columns(rows, level, runs) | {"reason": _picked(REASONS, rows["reason"])} | _figures(rows))


def _proteins(results: Results, groups: pd.DataFrame, graded: bool) -> pd.DataFrame:
    proteins = results.proteins.sort_values(["run", "top3_area"], ascending=[True, False], kind="stable")
    proteins = proteins.merge(
        groups[["lot", "protein", "name", "gene", "new", "wash_only"]], "left", ["lot", "protein"]
    )
    counts = ["peptides", "unique_peptides", "top3_peptides"]
    proteins = proteins.astype(dict.fromkeys(counts, "Int64")).assign(
        credibility=_picked(CREDIBILITIES, proteins["grade"]) if graded else "",
        fewer_than_three=proteins["top3_peptides"].fillna(0) < TOP if graded else None,
        **{name: _picked(results.runs[name], proteins["run"]) for name in ("run", "fraction", "replicate")},
    )
    first = ["lot", "run", "protein", "kind", "credibility", "top3_area", "ng_per_mg", "fewer_than_three"]
    last = ["mass_da", "fraction", "replicate", "name", "gene", "risk", "new", "wash_only", "by_label", "borrowed"]
    return proteins[[*first, *counts, *last]]


def _relative(results: Results, comparison: Comparison) -> pd.DataFrame:
    """The mean is over the replicates in which the protein has an area: one that is not seen is not zero."""
    level = comparison.levels["fraction"]
    proteins = results.proteins.assign(profile=level.of_run[results.proteins["run"]])
    means = proteins.groupby(["profile", "protein", "kind"], sort=False)["top3_area"].mean().dropna().reset_index()
    means = means.sort_values(["profile", "top3_area"], ascending=[True, False], kind="stable")
    place = {name: level.first_runs[name].to_numpy()[means["profile"]] for name in ("lot", "fraction")}
    percent = percent_of_largest(means["top3_area"], [means["profile"]])
    means = means.assign(**place, profile=np.array(level.names, object)[means["profile"]], percent=percent)
    return means[["lot", "fraction", "profile", "protein", "kind", "top3_area", "percent"]]


def _runs(results: Results, figures: pd.DataFrame) -> pd.DataFrame:
    runs = results.runs
    hosts = results.proteins[results.proteins["counts"]].groupby("run").size().reindex(runs.index, fill_value=0)
    columns = ["lot", "run", "condition", "time", "fraction", "replicate", "product_mg"]
    peptides = runs["reference_peptides"].astype("Int64")
    table = runs[columns].assign(
        standard_area=runs["reference_area"], standard_peptides=peptides, host_proteins=hosts, fault=runs["fault"]
    )
    figures = figures.rename(columns=lambda name: name.replace("-", "_"))
    figures = figures.drop(columns="standard_peptides", errors="ignore")
    return table.join(runs.filter(["detection_limit", *CURVE_COLUMNS])).join(figures)


def _watch_list(results: Results) -> pd.DataFrame:
    """It has the columns of the setting `watch_list`, so that a laboratory can start its own list from it."""
    rows = [
        (entry.risk, ";".join(entry.names), ";".join(entry.genes), ";".join(entry.accessions))
        for entry in results.watch.watch_list.entries
    ]
    return pd.DataFrame(rows, columns=["risk", "name", "gene", "accession"])


def _fdr(level: PeptideLevel) -> pd.DataFrame:
    rows = [
        (name, what, cut.threshold if what == "peptide" and np.isfinite(cut.threshold) else None,
         cut.targets, cut.decoys, cut.rate, not cut.shown)
        for name, lot in level.lots.items()
        for what, cut in (("peptide", lot.peptide_cut), ("protein", lot.protein_cut))
        if cut
    ]  # fmt: skip
    return pd.DataFrame(rows, columns=["lot", "level", "least_score", "targets", "decoys", "fdr", "too_short"])


def _clusters(comparison: Comparison) -> pd.DataFrame:
    rows = [
        (level, step, "; ".join(members[first]), "; ".join(members[second]), distance)
        for level, tree in comparison.trees.items()
        for members in [tree.members(comparison.levels[level].names)]
        for step, (first, second, distance) in enumerate(tree.merges, 1)
    ]
    return pd.DataFrame(rows, columns=["level", "step", "a", "b", "distance"])
