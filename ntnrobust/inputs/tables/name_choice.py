"""Chooses the column that names the nodes, by its header and by what it holds."""

import re
from dataclasses import dataclass
from statistics import median

from ntnrobust.inputs.tables.column_choice import Chosen, Column, candidates, single
from ntnrobust.inputs.tables.column_meaning import Header, folded, recognise
from ntnrobust.inputs.tables.table import Row, Table, cell_text, is_blank

_THING = "node|sensor|station|device|turbine|logger"
_NAME = "name|nom|nombre|nome|naam|название|имя"

# The best header comes first.
_HEADERS = (
    rf"(({_THING})s? ?)?({_NAME})|([测測]站|站[点點]|[节節][点點])?名[称稱]|站名",
    "label|title|bezeichnung",
    "station",
    rf"(site|place|location|point|standort) ?({_NAME})|({_NAME}) .*|.*名[称稱]?",
    rf"({_THING})( ?(id|code|no|number))?",
    "id|identifier|identity",
    rf"site|point|place|location|ref|.* ({_NAME})|(.* |site|source|object|point|f)id"
    r"|(.* )?(code|codigo|no|nr|number|nummer)|.*([编編][号號]|代[码碼])",
)
_UNNAMED = len(_HEADERS)
_PROSE = re.compile(r"\b(desc\w*|notes?|comments?|cmt|remarks?|type|date|time|url|link|icon)\b")
_GENERATED = re.compile(r"[0-9a-f]{8}-[0-9a-f-]{27}|(?=\d*[a-f])[0-9a-f]{16,}", re.IGNORECASE)
_LONGEST_LABEL = 30
_ADDRESS = re.compile(
    r"\b(street|road|add?ress\w*|via|calle|direccion|rua|endereco|rue|voie|stra(ss|ß)e|straat"
    r"|indirizzo|ulica|улица|адрес|barrio|bairro|distri[ct]+o?|county|owner|operator)\b|地址|住所"
)
_STATION = re.compile("estacion|estacao|stazione|stacja|messstelle|станция")
_REMARK = re.compile(r"desc\w*|notes?|comments?|cmt|remarks?")

# Version 0.1 chose by these, and its cubes know a site by the names that they gave.
_FORMER_HEADERS = (
    "((node|site|sensor|station|device|turbine) ?)?name|nom|nombre|nome",
    "label|title",
    "(node|sensor|station|device|turbine|logger)( ?(id|code|no|number))?",
    "id|identifier|identity",
    r"site|point|ref|code|\w+ name|(\w+ |site|source|object|point|f)id",
)


@dataclass(frozen=True)
class _Candidate:
    column: Column
    rank: int
    texts: list[str]  # of the rows with a position, where they are filled
    rows: int
    places: int

    @property
    def is_useless(self) -> bool:
        """Mostly blank, or one value throughout."""
        constant = len(set(self.texts)) == 1 and self.places > 1
        return 2 * len(self.texts) < self.rows or (
            constant and len(self.texts) >= min(self.rows, 3)
        )

    @property
    def is_prose(self) -> bool:
        commas = sum(", " in text for text in self.texts)
        return median(map(len, self.texts)) > _LONGEST_LABEL or 2 * commas > len(self.texts)

    @property
    def is_address(self) -> bool:
        return bool(_ADDRESS.search(folded(self.column.title)))

    @property
    def is_plainly_headed(self) -> bool:
        """By a word for a name, a label or a station."""
        return self.rank <= 2 or bool(_STATION.fullmatch(folded(self.column.title)))

    @property
    def is_lettered(self) -> bool:
        return all(any(map(str.isalpha, text)) for text in self.texts)

    @property
    def distinct_share(self) -> float:
        return min(len(set(self.texts)) / self.places, len(self.texts) / self.rows, 1)

    def is_label(self, of_remarks: bool) -> bool:
        """Whether it gives every place a short label of its own."""
        title = folded(self.column.title)
        remark = _REMARK.fullmatch(title) and (of_remarks or title.startswith("desc"))
        fitting = self.is_possible() or (
            (remark or self.is_plainly_headed) and self.is_lettered and self.places > 1
        )
        clear = not (self.is_prose or self.is_address or all(map(_GENERATED.search, self.texts)))
        short = max(map(len, self.texts)) <= 2 * _LONGEST_LABEL
        return bool(fitting and clear and short and self.distinct_share == 1)

    def is_possible(self) -> bool:
        if self.rank < _UNNAMED:
            return self.rank <= 1 or not self.is_useless
        # With no help from its header, a column must hold nothing but labels.
        distinct = len(self.texts) == self.rows and len(set(self.texts)) >= self.places > 1
        lettered = all(text[0].isalpha() for text in self.texts)
        other = _PROSE.search(folded(self.column.title)) or recognise(self.column.title)
        return distinct and lettered and not self.is_prose and not other

    def sort_key(self) -> tuple[object, ...]:
        """Its defects, the gravest first. The lesser ones do not count under the header "name"."""
        lesser = (
            4 * len(set(self.texts)) < 3 * self.places,
            self.rank == _UNNAMED,
            self.is_prose,
            not any(letter.isalpha() for text in self.texts for letter in text),
        )
        generated = all(map(_GENERATED.search, self.texts))
        counted = tuple(fault and self.rank > 0 for fault in lesser)
        length = median(map(len, self.texts))
        return self.is_useless, generated, *counted, self.rank, length, folded(self.column.title)


def name_columns(table: Table, chosen: Chosen, pair: tuple[Column, Column]) -> list[Column | None]:
    """The column of names, and then those that versions 0.1 and 0.2 took."""
    first = _choice_of_0_1(table, chosen)
    if "name" in chosen:
        return [first] * 3
    located = [row for row in table.rows if not any(is_blank(row[each.index]) for each in pair)]
    located = [row for row in located if not row.commented] or located
    places = len({tuple(row[each.index] for each in pair) for row in located})
    found = []
    for at, title in enumerate(table.headers):
        texts = _texts(located, at)
        if texts and title and at not in (pair[0].index, pair[1].index):
            column, rank = Column(at, title, Header("name")), _rank(title, _HEADERS)
            found.append(_Candidate(column, rank, texts, len(located), places))
    by_header = min(filter(_Candidate.is_possible, found), key=_Candidate.sort_key, default=None)
    best = _better_label(by_header, found) or by_header
    return [best.column if best else None, first, by_header.column if by_header else None]


def _better_label(by_header: _Candidate | None, found: list[_Candidate]) -> _Candidate | None:
    """A column that tells the rows apart, if the one with the best header does not name them."""
    labels = [each for each in found if each.is_label(of_remarks=by_header is not None)]
    if by_header and not by_header.is_address:
        labels = [each for each in labels if each.is_lettered]
        # Under a plain header, such as "name", a few blanks and repeats are accepted.
        if by_header.is_plainly_headed and by_header.distinct_share >= 0.75:
            return None
        if by_header.distinct_share == 1:
            labels = [each for each in labels if each.is_plainly_headed]

    def sort_key(each: _Candidate) -> tuple[object, ...]:
        remark = bool(_REMARK.fullmatch(folded(each.column.title)))
        return not each.is_lettered, remark, not each.is_plainly_headed, *each.sort_key()

    return min(labels, key=sort_key, default=None)


def _choice_of_0_1(table: Table, chosen: Chosen) -> Column | None:
    if "name" in chosen:
        found = candidates(table.headers, chosen, "name")
        return single(found, chosen, "name") if found else None

    def sort_key(column: Column) -> tuple[object, ...]:
        rank = _rank(column.title, _FORMER_HEADERS)
        cells = [row[column.index] for row in table.rows if not is_blank(row[column.index])]
        return rank != 0, len(set(cells)) < len(cells), rank, folded(column.title)

    found = [
        Column(place, title, Header("name"))
        for place, title in enumerate(table.headers)
        if _rank(title, _FORMER_HEADERS) < len(_FORMER_HEADERS)
        and any(row[place] != "" for row in table.rows)
    ]
    return min(found, key=sort_key, default=None)


def _texts(rows: list[Row], column: int) -> list[str]:
    return [text for row in rows if not is_blank(row[column]) and (text := cell_text(row[column]))]


def _rank(title: str, headers: tuple[str, ...]) -> int:
    plain = folded(title)
    return next((at for at, each in enumerate(headers) if re.fullmatch(each, plain)), len(headers))
