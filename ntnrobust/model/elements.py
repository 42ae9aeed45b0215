"""The mean elements of a satellite at one epoch, in the two forms that catalogues publish."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

# Catalogue numbers from 100,000 begin with a letter that stands for their first two digits.
_ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"


@dataclass(frozen=True)
class Elements:
    """A two-line element set (TLE)."""

    name: str
    lines: tuple[str, ...]  # what a cube keeps
    line_number: int = 0  # of the first of them, in the file

    @property
    def number(self) -> str:
        digits = self.lines[0].split()[1].rstrip("UCS")
        if digits[0] in _ALPHA_5[10:]:
            digits = f"{_ALPHA_5.index(digits[0])}{digits[1:]}"
        return digits.lstrip("0")

    @property
    def epoch(self) -> datetime:
        year, day = int(self.lines[0][18:20]), float(self.lines[0][20:32].replace(" ", "0"))
        year += 2000 if year < 57 else 1900
        return datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1)

    def __str__(self) -> str:
        return (
            f"{self.name} ({self.number})"
            if self.name and self.number
            else self.name or self.number
        )


@dataclass(frozen=True)
class OrbitMessage(Elements):
    """An orbit mean-elements message (OMM), with a line of the form KEY = value for each field."""

    @property
    def fields(self) -> dict[str, str]:
        return dict(line.split(" = ", 1) for line in self.lines)

    @property
    def number(self) -> str:
        return self.fields.get("NORAD_CAT_ID", "").lstrip("0")

    @property
    def epoch(self) -> datetime:
        return datetime.fromisoformat(self.fields["EPOCH"]).replace(tzinfo=UTC)
