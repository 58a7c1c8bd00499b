"""Profiles of replicates, fractions and lots, compared: each is the union of its runs' host proteins or peptides."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qckit.model.measurement import Measurement, Sample, sample_label
from qckit.model.spectrum import Floats
from qckit.procedures.context import AnalysisContext
from qckit.procedures.hcp.detection import ANY, Detection
from qckit.procedures.hcp.quantities import Results
from qckit.procedures.hcp.runs import FRACTION, SAMPLE, sample_of
from qckit.procedures.hcp.schemas import FLOW_THROUGH, WASH
from qckit.procedures.hcp.settings import Settings
from qckit.science.hcp.inference import CREDIBILITIES
from qckit.science.hcp.profiles import Tree, cluster, jaccard

MOST_PROFILES_ALL_PAIRED = 300
"""With more at a level, only those of one lot are paired in the Jaccard tables, and that level has no tree."""

_PAIR_COLUMNS = ["level", "credibility", "a", "b", "jaccard"]


@dataclass(frozen=True)
class Level:
    names: list[str]
    of_run: NDArray[np.int64]
    """The profile that each run is part of."""
    first_runs: pd.DataFrame
    """One run of each profile."""

    @cached_property
    def fractions(self) -> NDArray[np.int64]:
        """For each profile, a number that the replicates of one fraction share."""
        return self.first_runs.groupby(FRACTION).ngroup().to_numpy()

    def indices(self, items: pd.DataFrame, grade: int, profiles: list[int] | None = None) -> Floats:
        """Jaccard indices among these profiles, or all. `items` has run, item and grade."""
        chosen = np.arange(len(self.names)) if profiles is None else np.array(profiles, int)
        place = np.full(len(self.names), -1)
        place[chosen] = np.arange(len(chosen))
        owners = place[self.of_run[items["run"].to_numpy()]]
        wanted = (owners >= 0) & (items["grade"].to_numpy() <= grade)
        return jaccard(owners[wanted], items["item"].to_numpy()[wanted], len(chosen))


@dataclass(frozen=True)
class Comparison:
    levels: dict[str, Level]
    items: dict[str, pd.DataFrame]
    """Of host `proteins`, and of their `peptides` where the input has any."""
    pairs: dict[str, pd.DataFrame]
    """Likewise: level, credibility, a, b, jaccard; and `repeat`, for two replicates of one fraction."""
    trees: dict[str, Tree]
    flags: pd.DataFrame
    """A row per lot and host protein: lot, protein, new, wash_only. A flag is missing where it cannot be told."""
    measurements: list[Measurement]


def compare(context: AnalysisContext, detection: Detection, results: Results, settings: Settings) -> Comparison:
    runs, grade = results.runs, CREDIBILITIES.index(settings.min_credibility)
    levels = {"replicate": _level(runs, ["run"]), "fraction": _level(runs, FRACTION), "lot": _level(runs, ["lot"])}
    hosts = results.proteins[(results.proteins["kind"] == "hcp") & ~results.proteins["borrowed"]]
    items = {"proteins": hosts[["run", "grade"]].assign(item=_common_proteins(hosts, results.groups))}
    if detection.peptide_level:
        peptides = detection.peptide_level.peptides
        peptides = peptides[peptides["protein"].isin(hosts["protein"].unique())]
        items["peptides"] = peptides[["run", "grade"]].assign(item=peptides["sequence"])
    grades = range(ANY + 1) if detection.peptide_level else [ANY]
    pairs = {
        what: pd.concat([part for n in grades for part in _pairs(levels, own, n)], ignore_index=True)
        for what, own in items.items()
    }
    trees = {
        name: cluster(level.indices(items["proteins"], grade), settings.linkage)
        for name, level in levels.items()
        if 2 <= len(level.names) <= MOST_PROFILES_ALL_PAIRED
    }
    flags = _flags(context, results)
    measurements = [
        *_repeatability(runs, pairs["proteins"], settings.min_credibility),
        *_against_references(context, runs, levels["lot"], items["proteins"], grade, flags),
        *_flag_counts(runs, flags),
    ]
    return Comparison(levels, items, pairs, trees, flags, measurements)


def _common_proteins(hosts: pd.DataFrame, groups: pd.DataFrame) -> NDArray[np.int64]:
    """Number each row's protein. A group stands for that of its members which most lots have, whatever its name."""
    lots_with = Counter(member for members in groups["members"] for member in members)
    common = [max(members, key=lots_with.__getitem__) for members in groups["members"]]
    numbers = pd.factorize(np.array(common, object))[0]
    places = pd.MultiIndex.from_frame(groups[["lot", "protein"]])
    return numbers[places.get_indexer(pd.MultiIndex.from_frame(hosts[["lot", "protein"]]))]


def _level(runs: pd.DataFrame, keys: list[str]) -> Level:
    first = runs.drop_duplicates(keys)
    names = list(first[keys[0]])
    if keys == FRACTION:
        parts = [
            (sample_label(run.lot, run.condition, run.time), run.sample_set, run.fraction) for run in first.itertuples()
        ]
        names = [", ".join(filter(None, own)) for own in parts]
    return Level(names, runs.groupby(keys, sort=False).ngroup().to_numpy(), first.reset_index(drop=True))


def _pairs(levels: dict[str, Level], items: pd.DataFrame, grade: int) -> Iterator[pd.DataFrame]:
    """Each pair once, with a before b as text."""
    for name, level in levels.items():
        sets = [list(range(len(level.names)))]
        if len(level.names) > MOST_PROFILES_ALL_PAIRED:
            sets = [own.tolist() for own in level.first_runs.groupby("lot").indices.values() if len(own) > 1]
        names, parts = np.array(level.names, object), [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for profiles in (sorted(own, key=level.names.__getitem__) for own in sets):
            upper = np.triu_indices(len(profiles), 1)
            first, second = (np.array(profiles)[side] for side in upper)
            parts.append((first, second, level.indices(items, grade, profiles)[upper]))
        first, second, index = map(np.concatenate, zip(*parts, strict=True))
        columns = (name, CREDIBILITIES[grade], names[first], names[second], index)
        repeat = (level.fractions[first] == level.fractions[second]) & (name == "replicate")
        yield pd.DataFrame(dict(zip(_PAIR_COLUMNS, columns, strict=True)) | {"repeat": repeat})


def _flags(context: AnalysisContext, results: Results) -> pd.DataFrame:
    """A protein is new if no other reference lot shows it, or one that cannot be told from it, at any credibility."""
    runs, hosts = results.runs, results.groups[results.groups["kind"] == "hcp"]
    references = {lot for lot in runs["lot"] if context.role(lot) == "reference"}
    seen_in: dict[str, set[str]] = {}
    for row in hosts[hosts["lot"].isin(references)].itertuples():
        for member in row.members:
            seen_in.setdefault(member, set()).add(row.lot)
    proteins = results.proteins.assign(fraction=runs["fraction"].to_numpy()[results.proteins["run"]])
    washed, passed, credible = (
        set(zip(own["lot"], own["protein"], strict=True))
        for own in (*(proteins[proteins["fraction"] == n] for n in (WASH, FLOW_THROUGH)), proteins[proteins["counts"]])
    )
    with_both = set(runs["lot"][runs["fraction"] == WASH]) & set(runs["lot"][runs["fraction"] == FLOW_THROUGH])
    rows = [
        (
            lot,
            protein,
            all(seen_in.get(member, set()) <= {lot} for member in members) if references - {lot} else None,
            (lot, protein) in washed and (lot, protein) not in passed if lot in with_both else None,
            (lot, protein) in credible,
        )
        for lot, protein, members in hosts[["lot", "protein", "members"]].values
    ]
    flags = pd.DataFrame(rows, columns=["lot", "protein", "new", "wash_only", "counts"], dtype=object)
    return flags.astype({"new": "boolean", "wash_only": "boolean", "counts": bool})


def _fault_of(runs: pd.DataFrame) -> str:
    return next(filter(None, runs["fault"]), "")


def _repeatability(runs: pd.DataFrame, pairs: pd.DataFrame, credibility: str) -> Iterator[Measurement]:
    repeats = pairs[pairs["repeat"] & (pairs["credibility"] == credibility)]
    index = {(a, b): value for a, b, value in repeats[["a", "b", "jaccard"]].values}
    for _, own in runs.groupby(SAMPLE, sort=False):
        sample = sample_of(next(own.itertuples()))
        values = [index[pair] for pair in combinations(sorted(own["run"]), 2) if pair in index]
        known = [value for value in values if not np.isnan(value)]
        if known and not _fault_of(own):
            yield sample.exactly("repeatability", float(np.median(known)), None)
        elif values:
            yield sample.unknown("repeatability", None, _fault_of(own) or "No replicate has a host protein to compare.")


def _against_references(
    context: AnalysisContext, runs: pd.DataFrame, lots: Level, items: pd.DataFrame, grade: int, flags: pd.DataFrame
) -> Iterator[Measurement]:
    by_lot = dict(list(runs.groupby("lot", sort=False)))
    references = [n for n, lot in enumerate(lots.names) if context.role(lot) == "reference"]
    if not references:
        return
    sound = [n for n in references if not _fault_of(by_lot[lots.names[n]])]
    indices = lots.indices(items, grade)
    new = flags[flags["counts"]].groupby("lot")["new"].sum()
    for n, lot in enumerate(lots.names):
        if references == [n]:
            continue
        sample, fault = _whole_lot(by_lot[lot]), _fault_of(by_lot[lot])
        known = [indices[n, other] for other in sound if other != n and not np.isnan(indices[n, other])]
        if known and not fault:
            yield sample.exactly("similarity", float(np.median(known)), None)
        else:
            reason = "No reference lot has sound runs and host proteins to compare with. Add one."
            yield sample.unknown("similarity", None, fault or reason)
        yield sample.unknown("new", None, fault) if fault else sample.exactly("new", int(new.get(lot, 0)), None)


def _flag_counts(runs: pd.DataFrame, flags: pd.DataFrame) -> Iterator[Measurement]:
    counts = flags[flags["counts"]].groupby("lot")["wash_only"].sum()
    for lot, own in runs.groupby("lot", sort=False):
        if {WASH, FLOW_THROUGH} <= set(own["fraction"]):
            sample, fault, count = _whole_lot(own), _fault_of(own), int(counts.get(lot, 0))
            yield sample.unknown("wash-only", None, fault) if fault else sample.exactly("wash-only", count, None)


def _whole_lot(runs: pd.DataFrame) -> Sample:
    """A condition or time stays only if every run has it."""
    first = next(runs.itertuples())
    return sample_of(first) if len(runs.drop_duplicates(SAMPLE)) == 1 else Sample(first.lot)
