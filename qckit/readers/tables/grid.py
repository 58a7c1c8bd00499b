"""A sheet of cells before its header is known, and what a caller looks for in it."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from qckit.model.wording import counted, listed
from qckit.readers.tables.header_names import header_key, key_without_bracket
from qckit.readers.tables.marks import MarkedCell, Marks, settle_marks
from qckit.readers.tables.numbers import StoredNumber, marks_that_fit

HEADER_SEARCH_ROWS = 200


@dataclass(frozen=True)
class Unsplit:
    """The lines of a text file that follow its opening rows."""

    text: str
    delimiter: str
    first_row: int


@dataclass
class Grid:
    rows: list[list[str]]
    row_numbers: Sequence[int]
    """As an editor or a spreadsheet counts them."""
    assumed: list[str]
    stored: dict[tuple[int, int], StoredNumber] = field(default_factory=dict)
    """A workbook's numbers in full, by row number and column index; `rows` has them as displayed."""
    cautions: list[str] = field(default_factory=list)
    point_is_usual: bool = True
    is_text: bool = False
    shares_cells: bool = False
    """Whether equal cells are mostly one object already."""
    open_end: bool = False
    """Whether the text ends without a line end."""
    short_rows: set[int] = field(default_factory=set)
    """Rows that had fewer cells than the header before unwanted columns were cut."""
    marks: dict[tuple[int, int], Marks] = field(default_factory=dict)
    """What a workbook shows about its cells, by row number and column index."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    decimals: dict[tuple[int, int], int] = field(default_factory=dict)
    """How many decimals a workbook shows of each number whose format fixes them."""
    rest: Unsplit | None = None
    """What `rows` lacks, where only the opening was wanted and the file goes on."""


def settled(grid: Grid, file: str) -> Grid:
    """Refuse the grid if any of its cells is in doubt, and turn its other marks into cautions."""
    if not (grid.marks or grid.hidden_columns):
        return grid
    rows = dict(zip(grid.row_numbers, grid.rows, strict=True))
    cells = (
        MarkedCell(row, column, rows[row][column], bool(marks_that_fit(rows[row][column])[1]), marks)
        for (row, column), marks in grid.marks.items()
    )
    grid.cautions += settle_marks(cells, file)
    if hidden := sorted(
        {n + 1 for row in grid.rows for n, cell in enumerate(row) if cell and n in grid.hidden_columns}
    ):
        grid.cautions.append(f"{counted(len(hidden), 'hidden column')} ({listed(hidden)}) read like any other")
    return replace(grid, marks={}, hidden_columns=set())


@dataclass(frozen=True)
class Wanted:
    """Headers that the caller knows. They help to find the sheet, the delimiter and the header row."""

    keys: frozenset[str] = frozenset()
    required: tuple[frozenset[str], ...] = ()
    """For each column that the table must have, its spellings."""
    only: Callable[[str], bool] | None = None
    """Given a header, whether to keep its column. It saves most of the memory of a wide export."""
    opening_only: bool = False
    """Whether to leave a text file unsplit below the rows in which headers are looked for."""

    @classmethod
    def of(
        cls,
        headers: "Collection[str] | Wanted",
        required: Iterable[Iterable[str]] = (),
        only: Callable[[str], bool] | None = None,
    ) -> "Wanted":
        if isinstance(headers, Wanted):
            return headers
        keys = frozenset(map(header_key, headers)) - {""}
        return cls(keys, tuple(frozenset(map(header_key, names)) for names in required), only)

    def found_in(self, row: Iterable[str]) -> set[str]:
        found = set()
        for cell in row if self.keys else ():
            if 0 < len(cell) < 300:
                key = header_key(cell)
                found.add(key_without_bracket(cell) if key.endswith((")", "]")) and key not in self.keys else key)
        return found & self.keys

    def complete_in(self, row: Iterable[str]) -> bool:
        found = self.found_in(row)
        return all(spellings & found for spellings in self.required) if self.required else len(found) > 1
