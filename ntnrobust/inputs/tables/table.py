"""The rows and columns that every kind of site file is read into."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from zipfile import ZipInfo

from ntnrobust.model.errors import InputError

MAX_FILE_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 20_000_000
MAX_ROWS = 50_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000
MAX_TITLE_ROWS = 500


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds neither text nor a number. It is a fault only in a column that is used."""

    problem: str
    text: str = ""  # for `where`, which can choose rows by a date


Cell = str | float | Unreadable

_BLANKS = {"", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "none", "null", "<na>"}


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or holds one of the usual marks for a missing number."""
    return cell.lower() in _BLANKS if isinstance(cell, str) else cell != cell


def check_cell_count(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"it has {rows:,} rows of {columns:,} columns; the limit is {MAX_CELLS:,} cells"
        )


def check_unpacked_size(members: Iterable[ZipInfo]) -> None:
    # The sizes can be trusted: zipfile never unpacks more than a member declares.
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        return ""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


@dataclass(frozen=True)
class Row:
    label: str  # how a message finds it: "line 7", "row 7", "feature 7"
    cells: Sequence[Cell]
    commented: bool = False
    height: Cell = ""  # the third coordinate of a point

    @property
    def width(self) -> int:
        """The number of cells up to the last one that is filled."""
        return max((place + 1 for place, cell in enumerate(self.cells) if cell != ""), default=0)

    def __getitem__(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Table:
    kind: str  # as `check` prints it
    headers: list[str]
    rows: list[Row]
    decimal: str = "."  # the mark that this kind of file usually has
    decimal_is_certain: bool = False
    geometry: range = range(0)  # the two columns that are the coordinates of shapes
    crs: str | None = None  # if the file declares one
    warnings: list[str] = field(default_factory=list)
