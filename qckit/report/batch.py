"""What the batch report says, worked out from a record for its templates. Nothing is judged again here."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby, islice
from operator import attrgetter

from msgspec.structs import replace

from qckit.model.chart import Chart
from qckit.model.history import EarlierRecord
from qckit.model.measurement import ORIGINAL, Measurement
from qckit.model.record import Finding, Judgement, Lot, Record
from qckit.model.section import CALCULATION, Paragraph, Section
from qckit.model.verdict import SEVERITY, Verdict
from qckit.model.wording import listed
from qckit.report.across_lots import chart_across_lots
from qckit.report.answers import Answers
from qckit.report.columns import PlainTable
from qckit.report.grids import Grid, grids_of
from qckit.report.naming import AS_REPORTED, Naming
from qckit.report.printed import Printed, needs_its_results, printed, printed_measurement
from qckit.report.settings import Worded, settings_in_words
from qckit.report.spreadsheet import rows_to_csv
from qckit.report.suitability import SuitabilityReport
from qckit.report.unjudged import unjudged_table

_BAD = (Verdict.DOES_NOT_CONFORM, Verdict.INCONCLUSIVE)
_CAUTIONS_ON_FIRST_PAGE = 12
_MOST_CHARTS = 30
_SMALL_PRINT = 0.85
"""Its size, as a share of the type beside it."""
_MOST_IN_GRIDS = 900
_MOST_UNJUDGED = 1500
_MOST_UNJUDGED_IN_PRINT = 90


@dataclass(frozen=True)
class RuleSummary:
    """One rule and attribute over all test lots."""

    first: Judgement
    span: str
    verdicts: Counter[Verdict]


class BatchReport(Naming):
    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self.roles = {lot.lot: lot.role for lot in record.lots if lot.role in ("test", "reference")}
        self.test_lots = [lot for lot in record.lots if lot.role == "test"]
        self.reference_lots = [lot for lot in record.lots if lot.role == "reference"]
        self.tally = Counter(lot.verdict for lot in self.test_lots)
        self.exceptions = [j for verdict in _BAD for j in record.judgements if j.verdict == verdict]
        self.alerts = [j for j in record.judgements if j.alert]
        self.open_findings = [f for verdict in _BAD for f in record.findings if f.verdict == verdict]
        self.finding_alerts = [f for f in record.findings if f.alert and f.verdict not in _BAD]
        self._changed = {(c.lot, c.attribute, c.condition, c.time) for c in record.changes}

    def result(self, judgement: Judgement) -> Printed:
        """Return the result as a page prints it."""
        place = (judgement.lot, judgement.attribute, judgement.condition, judgement.time)
        results = self._by_place.get(place, []) if needs_its_results(judgement) else []
        return printed(judgement, self._models[judgement.rule], results)

    def texts(self, judgements: Sequence[Judgement], headers: Sequence[str]) -> list[list[str]]:
        """Return the cells under these headers as plain text, from which a PDF's columns get their widths."""
        rows = (self._cell_texts(judgement, with_terms="Why" not in headers) for judgement in judgements)
        return [[cells[header] for header in headers] for cells in rows]

    def grid_texts(self, grid: Grid, left: Sequence[str]) -> list[list[str]]:
        """Return the same for a grid, whose results follow the columns `left`."""
        rows = []
        for row in grid.rows:
            first = next(filter(None, row))
            terms = self.rule_terms(first)
            cells = {
                "Test": self.test_name(first),
                "Method": self.method(first),
                "Limit": max(first.limit, terms[: round(_SMALL_PRINT * len(terms))], key=len),
                "Time": first.time,
            }
            results = [f"{self.result(one).value or 'none'}\u00a0✓" if one else "" for one in row]
            rows.append([cells[header] or "" for header in left] + results)
        return rows

    @staticmethod
    def settings_in_words(steps: Sequence[Section]) -> list[Worded]:
        return settings_in_words(steps)

    def attempts(self, judgement: Judgement) -> str:
        """Every attempt's result, where a test was repeated."""
        own = self._by_place.get((judgement.lot, judgement.attribute, judgement.condition, judgement.time), [])
        if all(m.attempt in (None, ORIGINAL) for m in own):
            return ""
        return "; ".join(f"{m.attempt or ORIGINAL} {m.shown(8)} {m.unit or ''}".rstrip() for m in own)

    @property
    def earlier_worst_first(self) -> list[EarlierRecord]:
        return sorted(self.record.history.records, key=lambda earlier: SEVERITY[earlier.verdict])

    def has_changed(self, row: Judgement | Measurement) -> bool:
        return (row.lot, row.attribute, row.condition, row.time) in self._changed

    @cached_property
    def suitability(self) -> SuitabilityReport:
        return SuitabilityReport(self.record)

    @cached_property
    def answers(self) -> Answers:
        return Answers(self)

    @cached_property
    def methods(self) -> list[list[Section]]:
        """The steps by procedure, so that the appendix gives each method once."""
        steps: dict[str, list[Section]] = {}
        for section in self.record.sections:
            steps.setdefault(section.procedure, []).append(section)
        return list(steps.values())

    @cached_property
    def certificates(self) -> list[tuple[Lot, list[Judgement]]]:
        lots = {lot.lot: lot for lot in self.test_lots}
        return [(lots[lot], list(rows)) for lot, rows in groupby(self.record.judgements, attrgetter("lot"))]

    @cached_property
    def lots_by_verdict(self) -> list[tuple[Verdict, list[str]]]:
        verdicts = sorted(self.tally, key=SEVERITY.__getitem__)
        return [(verdict, [lot.lot for lot in self.test_lots if lot.verdict == verdict]) for verdict in verdicts]

    @cached_property
    def summary(self) -> list[RuleSummary]:
        groups: dict[tuple[int, str], list[Judgement]] = {}
        for judgement in self.record.judgements:
            groups.setdefault((judgement.rule, judgement.attribute), []).append(judgement)
        return [RuleSummary(rows[0], self._span(rows), Counter(j.verdict for j in rows)) for rows in groups.values()]

    @cached_property
    def exceptions_by_test(self) -> list[list[Judgement]]:
        groups: dict[tuple[Verdict, int, str], list[Judgement]] = {}
        for judgement in self.exceptions:
            groups.setdefault((judgement.verdict, judgement.rule, judgement.attribute), []).append(judgement)
        return list(groups.values())

    @cached_property
    def grids(self) -> list[Grid]:
        if len(self.record.judgements) > _MOST_IN_GRIDS:
            return []
        return grids_of(self.record.judgements, {lot.lot: lot.verdict for lot in self.test_lots})

    @cached_property
    def names_methods(self) -> bool:
        """Without any method, the tables of results have no column for it."""
        return any(self.method(judgement) != "–" for judgement in self.record.judgements)

    @property
    def tests_with_alerts(self) -> list[str]:
        return list(dict.fromkeys(map(self.test_name, self.alerts)))

    @cached_property
    def unjudged(self) -> list[Measurement]:
        """The test lots' results that no rule covers."""
        judged = {(j.lot, j.attribute, j.condition, j.time) for j in self.record.judgements}
        rows = [m for m in self.record.measurements if self.roles.get(m.lot) == "test" and not (m.file and m.missing)]
        rows = [m for m in rows if m.attribute not in self._suitability_figures]
        return [m for m in rows if (m.lot, m.attribute, m.condition, m.time) not in judged]

    def results_without_rule(self, medium: str) -> PlainTable:
        """A PDF leaves out what its sections show. Beside judged results, a list that is too long is not begun."""
        in_print = medium == "print"
        most = _MOST_UNJUDGED_IN_PRINT if in_print else _MOST_UNJUDGED
        wanted = (result for result in self.unjudged if not (in_print and self.shown_elsewhere(result)))
        shown = list(islice(wanted, most + 1))
        if len(shown) > most:
            shown = [] if self.record.judgements else shown[:most]

        def written(result: Measurement) -> str:
            return printed_measurement(result) + (" (changed)" if self.has_changed(result) else "")

        return unjudged_table(shown, self, written, in_print)._replace(left_out=len(self.unjudged) - len(shown))

    @cached_property
    def tests_without_rule(self) -> list[str]:
        """The laboratory's own results that nothing judges or reviews, where others are judged."""
        covered = self._judged | self._reviewed | self._calculated_from
        covered |= {check.attribute for check in self.record.suitability}
        names = dict.fromkeys(m.attribute for m in self.unjudged if m.attribute not in covered) if self._judged else {}
        reported = [name for name in names if self._procedures[name.partition("/")[0]].startswith(AS_REPORTED)]
        return list(map(self.attribute_name, reported))

    @cached_property
    def further_notes(self) -> list[str]:
        """The record's notes, without those that the first page or a review's section has word for word."""
        said = set(self.record.cautions)
        for section in self.record.sections:
            paragraphs = (block.text for block in section.blocks if isinstance(block, Paragraph))
            said.update(f"Review {section.id}. {text}" for text in paragraphs)
        others = [note for note in self.record.notes if note not in said]
        return self.record.cautions[_CAUTIONS_ON_FIRST_PAGE:] + others

    @property
    def first_cautions(self) -> list[str]:
        return self.record.cautions[:_CAUTIONS_ON_FIRST_PAGE]

    @staticmethod
    def unjudged_result(result: Measurement) -> str:
        return printed_measurement(result)

    def shown_elsewhere(self, result: Measurement) -> bool:
        """In a review's section, or with its family (glycan/G0F, protein/P12345) in its procedure's."""
        return result.attribute in self._reviewed or (result.attribute.count("/") > 1 and not result.file)

    @cached_property
    def charts(self) -> dict[str, Chart]:
        """The charts across lots by their anchors, judged attributes first."""
        troubled = {judgement.attribute for judgement in self.exceptions}
        chosen = set(sorted(self._to_draw, key=lambda name: name not in troubled)[:_MOST_CHARTS])
        charts = {self._anchors[name]: self._chart(name, own) for name, own in self._to_draw.items() if name in chosen}
        drawn = {anchor: chart for anchor, chart in charts.items() if chart}
        # Thirds among halves would leave ragged rows.
        if any(chart.width == "half" for chart in drawn.values()):
            return {
                key: replace(chart, width="half") if chart.width == "third" else chart for key, chart in drawn.items()
            }
        return drawn

    @property
    def charts_left_out(self) -> int:
        return max(0, len(self._to_draw) - _MOST_CHARTS)

    @cached_property
    def sections(self) -> dict[str, Section]:
        """Those with something to show, by their anchors."""
        return {f"section-{n}": section for n, section in enumerate(self.record.sections, 1) if section.blocks}

    def leads(self, section: Section) -> bool:
        """The reviews that decide come before other evidence, unless the report is about a lot's release."""
        decides = section.review and bool(section.step.get("decides", True))
        return decides and self.answers.kind != "Batch report"

    def evidence(self, row: Judgement | Finding) -> str:
        """The anchor of what a verdict rests on: its procedure's section, else its chart, else the input files."""
        step = row.review if isinstance(row, Finding) else row.attribute.partition("/")[0]
        chart = self._anchors.get(row.attribute)
        own = next((anchor for anchor, section in self.sections.items() if section.id == step), None)
        return own or (chart if chart and chart in self.charts else "provenance")

    def origin(self, judgement: Judgement) -> str:
        """The unrounded results behind a judgement, and where each was read."""
        results = self._by_place.get((judgement.lot, judgement.attribute, judgement.condition, judgement.time), [])
        shown = [" ".join(filter(None, (m.shown(8), m.unit, m.file and f"({m.file}, row {m.row})"))) for m in results]
        return listed(shown, 6) or "No result"

    def attachments(self) -> dict[str, bytes]:
        place = ("lot", "attribute", "condition", "time")
        tables: dict[str, tuple[Sequence[object], tuple[str, ...]]] = {
            "judgements.csv": (
                self.record.judgements,
                (*place, "limit", "reported", "unit", "verdict", "alert", "why"),
            ),
            "measurements.csv": (
                self.record.measurements,
                (*place, "replicate", "attempt", "value", "low", "high", "qualifier", "text", "unit", "uncertainty"),
            ),
        }
        return {name: rows_to_csv(keys, map(attrgetter(*keys), rows)) for name, (rows, keys) in tables.items() if rows}

    def _cell_texts(self, judgement: Judgement, with_terms: bool) -> dict[str, str]:
        """The small print follows on the same line. A space that does not break allows for bold type."""
        shown = self.result(judgement)
        terms = self.rule_terms(judgement) if with_terms else ""
        replicates = [one for one in judgement.replicates if one != "no result"]
        beside_result = f"of {listed(replicates, 3)}" if replicates else shown.detection_limit
        return {
            "Lot": f"{judgement.lot}\u00a0",
            "Test": f"{self.test_name(judgement)} {self.place(judgement)}".strip(),
            "Method": self.method(judgement),
            "Limit": f"{judgement.limit} {terms}".strip(),
            "Result": f"{shown.value or 'no result'}\u00a0 {shown.unit} {beside_result}".strip(" "),
            "Verdict": _as_wide_as_badge(judgement.verdict),
            "Why": judgement.why or "",
        }

    def _span(self, judgements: list[Judgement]) -> str:
        """Where every result rounds to zero, some are given as they were measured."""
        span = _span(judgements)
        if not re.match(r"0(?:\.0+)?(?![.\d]| to )", span):
            return span
        measured = [own for judgement in judgements if (own := self.result(judgement).measured)]
        return f"{span} (measured: {listed(dict.fromkeys(measured), 3)})" if measured else span

    def _chart(self, attribute: str, judgements: list[Judgement]) -> Chart | None:
        rules = [self._rules[number] for number in dict.fromkeys(judgement.rule for judgement in judgements)]
        return chart_across_lots(
            self.attribute_name(attribute), self._results[attribute], rules, judgements, self.roles
        )

    @cached_property
    def _results(self) -> dict[str, list[Measurement]]:
        results: dict[str, list[Measurement]] = {}
        for measurement in self.record.measurements:
            if measurement.lot in self.roles:
                results.setdefault(measurement.attribute, []).append(measurement)
        return results

    @cached_property
    def _by_place(self) -> dict[tuple[str | None, ...], list[Measurement]]:
        results: dict[tuple[str | None, ...], list[Measurement]] = {}
        for m in self.record.measurements:
            results.setdefault((m.lot, m.attribute, m.condition, m.time), []).append(m)
        return results

    @cached_property
    def _to_draw(self) -> dict[str, list[Judgement]]:
        judged: dict[str, list[Judgement]] = {}
        for judgement in self.record.judgements:
            if judgement.attribute in self._results:
                judged.setdefault(judgement.attribute, []).append(judgement)
        others = [name for name, rows in self._results.items() if not self.shown_elsewhere(rows[0])]
        others = [name for name in others if name not in self._suitability_figures]
        with_sections = {section.id for section in self.sections.values()}
        others = [name for name in others if name.partition("/")[0] not in with_sections]
        return judged | {name: [] for name in others if name not in judged and len(self.roles) > 1}

    @cached_property
    def _anchors(self) -> dict[str, str]:
        return {name: f"chart-{n}" for n, name in enumerate(self._to_draw, 1)}

    @cached_property
    def _suitability_figures(self) -> set[str]:
        """What a criterion holds for each sample. The section on suitability shows these."""
        return {check.attribute for check in self.record.suitability if check.on == "sample"}

    @cached_property
    def _calculated_from(self) -> set[str]:
        """The operands of the calculations, and the reported totals that they check."""
        keys = [own for one in self.record.sections if one.procedure == CALCULATION for own in one.settings.values()]
        totals = {own["reported_total"] for own in keys if "reported_total" in own}
        return totals.union(*{result.operands for result in self.record.measurements}) if keys else set()

    @cached_property
    def _reviewed(self) -> set[str]:
        return {finding.attribute for finding in self.record.findings}


def _as_wide_as_badge(verdict: Verdict) -> str:
    """A badge is bold and does not wrap, and that of an exception has a frame."""
    frame = "" if verdict == Verdict.CONFORMS else "✓✓"
    return f"✓ {verdict.words.capitalize()} {frame}".replace(" ", "\u00a0")


def _span(judgements: list[Judgement]) -> str:
    """From the lowest reported result to the highest; of text results, the first few."""
    shown = list(dict.fromkeys(judgement.reported for judgement in judgements if judgement.reported))
    ends: dict[str, Decimal] = {}
    for text in (end for result in shown for end in result.split(" to ")):
        digits = text.lstrip("<>≤≥")
        if digits.removeprefix("-").replace(".", "", 1).isdecimal():
            ends[text] = Decimal(digits)
    if not ends:
        return "; ".join(shown[:3]) + ("; …" if len(shown) > 3 else "")
    unit = next(filter(None, (judgement.unit for judgement in judgements)), "")
    return " to ".join(dict.fromkeys(pick(ends, key=ends.__getitem__) for pick in (min, max))) + f" {unit}".rstrip()
