"""The part of the report's section that shows what identity rests on."""

from collections.abc import Sequence

from qckit.model.section import Block, Listing, Paragraph
from qckit.procedures.context import AnalysisContext
from qckit.procedures.fingerprint.mass_charts import coverage_chart
from qckit.procedures.fingerprint.results import Result
from qckit.procedures.fingerprint.settings import Settings
from qckit.procedures.fingerprint.tables import peptides_behind_identity
from qckit.procedures.shared.drawing import sample_name, shortened, without_empty_columns
from qckit.science.fingerprints.identity import Identity, Product
from qckit.science.fingerprints.ions import Ion

_MOST_SAMPLES = 6
_MOST_PEPTIDE_COLUMNS = 4
_MOST_PEPTIDES = 40
_SIGNS_OF_A_MIXTURE = {"new": "peaks", "largest-new": "%", "unassigned": "%"}
_EVIDENCE = {"coverage": "Matches for coverage", "specific-peptides": "Matches of specific peptides"}


def identity_blocks(
    context: AnalysisContext, settings: Settings, product: Product, results: Sequence[Result]
) -> list[Block]:
    """`results` come with the most urgent first."""
    shown = [result for result in results[:_MOST_SAMPLES] if result.identity]
    identities = [(sample_name(context, result.sample), result.identity) for result in shown if result.identity]
    body: list[Block] = [*_verdicts(context, shown), *_peptides(context, shown[:_MOST_PEPTIDE_COLUMNS])]
    body += coverage_chart(product, identities)
    body += _against_chance(identities)
    if not settings.other_products:
        text = "Antibodies share their constant regions, so coverage alone does not tell one from another."
        body.append(Paragraph(f"{text} For identity, name the other products.", True))
    return [*body, _what_a_mixture_would_show(context, results)]


def _what_a_mixture_would_show(context: AnalysisContext, results: Sequence[Result]) -> Paragraph:
    """Sound digests have unassigned peaks too, so only the laboratory can say how many are too many."""
    text = (
        "Coverage and identity cannot show a mixture with a protein that the study does not name. Its peptides would "
        "be unassigned peaks, which are new against a pure control. A limit on `new`, `largest-new` or `unassigned` "
        "tests for that."
    )
    shares = {
        sample_name(context, result.sample): figure.high
        for result in results
        if (figure := result.measurements.get("unassigned")) and figure.high is not None
    }
    if any(shares.values()):
        name = max(shares, key=shares.__getitem__)
        text += f" Here unassigned peaks have up to {shares[name]:.1f} % of the intensity, in {name}."
    elif shares:
        text += " Here no intensity is unassigned."
    has_limit = any(context.limits(name, unit) for name, unit in _SIGNS_OF_A_MIXTURE.items())
    return Paragraph(text, not has_limit)


def _verdicts(context: AnalysisContext, results: Sequence[Result]) -> list[Listing]:
    samples: dict[tuple[str, str], list[str]] = {}
    for result in results:
        if result.verdict:
            verdict = (result.verdict.word or "not decided", result.verdict.why)
            samples.setdefault(verdict, []).append(sample_name(context, result.sample))
    rows = [["; ".join(names), *verdict] for verdict, names in samples.items()]
    return [Listing("Identity", ["Sample", "Identity", "Why"], rows)] if rows else []


def _against_chance(identities: Sequence[tuple[str, Identity]]) -> list[Listing]:
    rows = []
    for name, identity in identities:
        cells = {
            attribute: f"{found.matches} ({found.expected:.1f} by chance; p = {found.chance:.1g})"
            for attribute, found in identity.by_attribute.items()
        }
        if cells:
            rows.append([name, *(cells.get(attribute, "–") for attribute in _EVIDENCE)])
    caption = "p is how often chance would give as many, judged by the same peaks moved by whole daltons."
    listing = Listing("Matches against chance", ["Sample", *_EVIDENCE.values()], rows, caption)
    return [without_empty_columns(listing)] if rows else []


def _peptides(context: AnalysisContext, results: Sequence[Result]) -> list[Listing]:
    product = context.study.product.name
    errors: dict[tuple[str, Ion], dict[Result, str]] = {}
    for result in results:
        for name, match in peptides_behind_identity(product, result):
            errors.setdefault((name, match.ion), {})[result] = f"{round(match.error_ppm):+d}"
    # Another product's peptides come first, since they decide against a lot.
    chosen = sorted(errors, key=lambda found: (found[0] == product, found[0], found[1].places[0], found[1].mz))
    rows = []
    for name, ion in chosen[:_MOST_PEPTIDES]:
        chain, start, end = ion.places[0]
        peptide = ", ".join(filter(None, (shortened(ion.sequence, 24), ion.form)))
        cells = [errors[name, ion].get(result, "–") for result in results]
        rows.append(
            [name, f"{chain.removeprefix(f'{name}_')}\u00a0{start + 1}–{end}", peptide, f"{ion.mz:.3f}", *cells]
        )
    headers = [
        "Specific to",
        "Residues",
        "Peptide",
        "m/z",
        *(sample_name(context, result.sample).replace(" = ", "\u00a0=\u00a0") for result in results),
    ]
    caption = (
        "Under each sample, the mass error in ppm. The table `identity-peptides` has every peptide of every sample."
    )
    return [Listing("Peptides behind the identity", headers, rows, caption)] if rows else []
