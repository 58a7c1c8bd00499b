"""The study file: which files go through which procedures."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, field_validator, model_validator

from qckit.model.formula import operands_in, parse_formula, parts_in
from qckit.model.keys import FilePath, Keys, Label, Labels, Name, Paths
from qckit.model.names import matches, tidy
from qckit.model.specification import AmountText
from qckit.model.suitability import Criterion

# An id names a folder under tables/, so it is held to what every file system takes.
Id = Annotated[str, Field(pattern=r"^\w([\w. -]{0,62}[\w-])?$")]


class Product(Keys):
    name: Name
    """The product's name. It is printed on every page."""
    sequences: FilePath | None = None
    """A FASTA file of the product's chains, for the procedures that need them."""
    strength: Name | None = None
    """For the certificate, such as "50 mg/mL"."""
    storage: Name | None = None
    """For the certificate, such as "2 to 8 °C"."""


class Site(Keys):
    name: Name
    """The site that issues the reports and certificates."""
    address: str | None = None
    """The site's address, on one line or several."""
    telephone: Label | None = None
    """The site's telephone number."""
    logo: Name | None = None
    """A PNG, JPEG or SVG file."""


class Lots(Keys):
    reference: Labels = Field(default=[])
    """Lots to compare with. They are never judged. Give their ids, or patterns in which * stands for any text."""
    test: Labels | None = Field(default=None, min_length=1)
    """Lots that are judged. By default, every other lot in the inputs."""
    control: Labels = Field(default=[])
    """The reference standard and other controls, run with the samples. They are never judged as lots."""
    blank: Labels = Field(default=[])
    """Blanks that are run with the samples. They are never judged as lots."""


class FromStore(Keys):
    own: StrictBool = False
    """With true, the earlier valid results of the test lots are judged together with this run's results."""
    reference: Annotated[StrictInt, Field(ge=1)] | Labels | None = None
    """Reference lots from the store. A number takes that many of the latest conforming lots. Or give a list of ids
    and patterns."""
    unsigned: StrictBool = False
    """With true, reference lots are also taken from records that nobody has approved."""


class ReadOptions(Keys):
    sheet: Label | None = None
    """The name of the workbook's sheet."""
    block: Label | None = None
    """The title or the number of the block to read, if the export has several."""
    header_row: int | None = Field(default=None, ge=1)
    """The number of the row with the headers. The first row is 1."""
    encoding: str | None = None
    """The character encoding, such as "utf-8", "cp1250" or "shift_jis"."""
    delimiter: str | None = Field(default=None, pattern=r'^[^"\r\n]$')
    """The character between cells; "\\t" is a tab."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark: point or comma. The other mark may then separate thousands."""
    date_format: str | None = None
    """How dates are written, such as "%d/%m/%Y" for day/month/year."""


class Step(Keys):
    id: Id
    """A short name for this step. It is used in the report, and in attribute names: `<id>/<attribute>`."""
    procedure: str
    """The procedure and its version, as `name@version`."""
    settings: dict[str, Any] = Field(default={})
    """The procedure's own settings."""


TWO_HEADERS = " + "
"""Stands between the two headers of an entry of `columns` that was given as a list."""


def _one_or_two_headers(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if len(value) not in (1, 2) or not all(isinstance(header, str) and header.strip() for header in value):
        raise ValueError('a list names two headers, like ["Analysis", "Component"]')
    return TWO_HEADERS.join(value)


def _entries(value: Any) -> Any:
    entries = value if isinstance(value, list | tuple) else [value]
    return [tidy(str(entry)) if type(entry) in (str, int, float, Decimal) else entry for entry in entries]


_Header = Annotated[str, BeforeValidator(_one_or_two_headers, json_schema_input_type=str | list[str])]
_Entries = Annotated[list[str], BeforeValidator(_entries, json_schema_input_type=str | float | list[str | float])]


TYPED_SUFFIX = ".qckit-typed.csv"


def is_typed_file(name: str) -> bool:
    """Whether it holds results that were typed into a form. Its layout is qckit's own, whatever the analysis says."""
    return name.endswith(TYPED_SUFFIX)


class AnalysisStep(Step):
    input: Paths = Field(default=[])
    """A file or a list of files, relative to the study file. A name with * is a pattern, like "lims/*.csv"."""
    samples: FilePath | None = None
    """A sample sheet: a table that gives the lot of each `file`, or of each `run` in the input."""
    columns: dict[str, _Header] = Field(default={})
    """For each column that qckit needs, its header in your file, or "" for none. `attribute` can join two columns:
    ["Analysis", "Component"]."""
    set: dict[str, Label] = Field(default={})
    """Values for columns that the file does not have, such as the lot. They apply to every row."""
    units: dict[Name, Name] = Field(default={})
    """The unit of each attribute, where the file gives none."""
    where: dict[str, _Entries] = Field(default={})
    """Read only the rows that have these values in these columns. "" is an empty cell. The report's first page
    counts the other rows."""
    wide: Labels = Field(default=[])
    """The result columns of a table that has one column for each test or glycan. "*" takes all except the sample
    columns."""
    across: Literal["lot", "time", "days", "weeks", "months", "years"] | None = None
    """Use it with `wide` if each column is a lot or a time point. If the headers are bare numbers, give their unit
    of time."""
    repeats: Literal["replicates"] | None = None
    """Set this to count repeated rows as replicates. Without it, a repeated result is refused."""
    read: ReadOptions = ReadOptions()
    """How to read the file. Use it only where qckit cannot detect this safely."""

    @model_validator(mode="after")
    def _across_has_columns(self) -> Self:
        if self.across and not self.wide:
            raise ValueError('`across` needs to know which columns. Add wide = "*", or list them')
        return self


class ReviewStep(Step):
    attributes: Labels = Field(min_length=1)
    """The attributes to review: `<analysis id>/<attribute>`, or patterns."""
    decides: StrictBool = True
    """With false, findings are alerts and do not count in the study's verdict."""
    reference: Name | None = None
    """A group under `[groups]` whose lots are this review's reference lots, in place of those in `[lots]`."""
    test: Name | None = None
    """A group whose lots are this review's test lots."""


class Calculation(Keys):
    id: Id = "calc"
    """The result is the attribute `<id>/<name>`. Several calculations may share an id."""
    name: Name
    """The result's name."""
    formula: Name
    """The formula, such as "{qc/HMW} + {qc/LMW}" or "sum({qc/Peak *})"."""
    unit: Name | None = None
    """The result is converted to this unit. Leave it out for a number without a unit."""
    reporting_threshold: AmountText | None = None
    """Parts of a total that are below this amount count as 0."""
    reported_total: Name | None = None
    """The attribute with the same total as the laboratory reported it. The two totals must agree."""

    @property
    def attribute(self) -> str:
        return f"{self.id}/{self.name}"

    @property
    def operands(self) -> list[str]:
        """The attributes and patterns that the formula names."""
        return list(dict.fromkeys(operands_in(parse_formula(self.formula))))

    @property
    def inputs(self) -> list[str]:
        """The operands, and the reported total if there is one."""
        return [*self.operands, *filter(None, [self.reported_total])]

    @field_validator("unit", mode="before")
    @classmethod
    def _empty_is_none(cls, unit: Any) -> Any:
        return unit or None

    @field_validator("formula")
    @classmethod
    def _readable(cls, formula: str) -> str:
        parse_formula(formula)
        return formula

    @model_validator(mode="after")
    def _keys_fit_the_formula(self) -> Self:
        if "*" in self.name:
            raise ValueError("a * in a name would be read as a pattern. Take it out")
        if self.reporting_threshold and not any(parts_in(parse_formula(self.formula))):
            raise ValueError(
                "`reporting_threshold` is for the parts of a total, and this formula adds none. Take it out"
            )
        if self.reported_total and ("*" in self.reported_total or self.reported_total in self.operands):
            raise ValueError("`reported_total` is one attribute, and no operand. Name the column with the total")
        return self


class Study(Keys):
    title: Name
    """The title of the report."""
    specification: FilePath
    """The specification: a TOML file or a spreadsheet, or "none" for a study without rules."""
    notice: Name | None = None
    """A line for the top of the report's first page, such as that the data are synthetic."""
    paper: Literal["A4", "Letter"] = "A4"
    """The size of the PDF's pages."""
    templates: Name | None = None
    """A folder with your own report templates. Each replaces qckit's template of the same name."""
    product: Product
    """The product that is tested."""
    site: Site | None = None
    """Who issues the reports and certificates."""
    lots: Lots = Lots()
    """Which lots are judged, and which are references, controls or blanks."""
    analysis: list[AnalysisStep] = Field(min_length=1)
    """The analyses. Each reads files and gives measurements."""
    calculation: list[Calculation] = Field(default=[])
    """Results that are calculated from other results."""
    review: list[ReviewStep] = Field(default=[])
    """The reviews. Each compares the measurements of many lots and gives findings."""
    suitability: list[Criterion] = Field(default=[])
    """The criteria that an assay must meet before its results are used."""
    groups: dict[Name, Labels] = Field(default={})
    """Named lists of lots, or patterns, for reviews to compare."""
    from_store: FromStore = FromStore()
    """Results to take from the store."""

    @field_validator("specification")
    @classmethod
    def _named(cls, path: str) -> str:
        if not path.strip():
            raise ValueError('it is empty. Name the file, or write "none" for a study without rules')
        return path

    @model_validator(mode="after")
    def _ids_differ(self) -> Self:
        ids = [step.id.casefold() for step in (*self.analysis, *self.review)]
        ids += [id.casefold() for id in {calculation.id for calculation in self.calculation}]
        if repeated := sorted({id for id in ids if ids.count(id) > 1}):
            raise ValueError(f'the id "{repeated[0]}" is used twice. Give each step its own id')
        return self

    @model_validator(mode="after")
    def _calculations_are_in_order(self) -> Self:
        for place, calculation in enumerate(self.calculation):
            later = [own.attribute for own in self.calculation[place + 1 :]]
            if calculation.attribute.casefold() in map(str.casefold, later):
                raise ValueError(f'two calculations give "{calculation.attribute}". Give each its own name')
            not_yet_made = [name for name in later if any(matches(own, name) for own in calculation.inputs)]
            if calculation.attribute in calculation.inputs or not_yet_made:
                needed = (*not_yet_made, calculation.attribute)[0]
                raise ValueError(
                    f'the calculation "{calculation.name}" needs "{needed}", which is not calculated before it. '
                    "Put the calculations in the order in which they are needed"
                )
        return self
