"""The figures by which a run shows that it could have seen an epitope."""

from collections.abc import Iterator, Mapping

from qckit.model.measurement import Measurement, Sample
from qckit.procedures.context import AnalysisContext
from qckit.procedures.nmr_3dcc.results import Result
from qckit.procedures.shared.gates import Gate, percent_of_usual

GATES = (
    Gate(
        "signal-to-noise",
        "Signal to noise of a valid fit",
        ">= 20",
        ("the total anomeric integral divided by its error"),
    ),
    Gate(
        "unassigned",
        "Share unassigned",
        "<= 5 %",
        ("the largest amount in the fractions that no profile explains, in %"),
    ),
    Gate(
        "alpha-gal-gain",
        "α-Gal H1 left by water suppression",
        ">= 25 %",
        ("how much of the α-Gal H1 signal is left after water suppression"),
    ),
    Gate("response", "Response", ">= 2 %", "the anomeric signal in % of the usual run's, where there are several"),
    Gate("carry-over", "Carry-over", "<= 2 %", "a blank's anomeric signal in % of the usual run's", on="blank"),
)
_UNITS = {"signal-to-noise": None, "unassigned": "%", "alpha-gal-gain": "%"}


def own_figures(result: Result) -> list[Measurement]:
    """Return the figures that need no other run."""
    sample = result.sample
    amounts = result.correlation.amounts
    if amounts is None:
        reason = " ".join(result.correlation.failures)
        return [sample.unknown(name, unit, reason) for name, unit in _UNITS.items()]
    whole = amounts.estimate(amounts.whole)
    values = {
        "signal-to-noise": whole.value / whole.error,
        "unassigned": 100 * amounts.unexplained,
        "alpha-gal-gain": 100 * (result.correlation.gains.alpha_gal or 1),
    }
    return [sample.exactly(name, round(value, 1), _UNITS[name]) for name, value in values.items()]


def responses(context: AnalysisContext, areas: Mapping[Sample, float]) -> Iterator[Measurement]:
    """Compare each run's anomeric area with the other runs'."""
    for sample, percent in percent_of_usual(context, areas).items():
        name = "carry-over" if context.role(sample.lot) == "blank" else "response"
        yield sample.exactly(name, round(percent, 2), "%")
