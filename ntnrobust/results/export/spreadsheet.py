"""Keeps users' text from being read as a formula, a number or a date by a spreadsheet."""

import re

# Spreadsheets also accept the full-width forms of the signs that start a formula.
_FORMULA_SIGNS = tuple("=+-@＝＋－＠")
_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?"
)
_FIGURES = r"[\d\s.,:/%$€£()-]"
_CONVERTED = re.compile(
    rf"true|false|#[a-z/0]+[!?]?|(?=.*\d){_FIGURES}*((e[+-]?|{_MONTH}|[ap]m){_FIGURES}*)?",
    re.IGNORECASE,
)
# These become numbers too, but a spreadsheet shows and saves them unchanged.
_SMALL_WHOLE = re.compile(r"0|[1-9][0-9]{0,10}")
_LETTER_AND_NUMBER = re.compile(r"e[\d\s.-]+", re.IGNORECASE)


def as_text(text: str) -> str:
    """The text for a CSV cell, behind an apostrophe if a spreadsheet would run or change it.

    CSV has no types, and quotes do not stop the conversion. Text that already starts with an
    apostrophe gains one too, so dropping one leading apostrophe always restores the original.
    """
    bare = text.strip()
    if text.startswith(("'", "\t", "\r", "\n")) or bare.startswith(_FORMULA_SIGNS):
        return f"'{text}"
    if _SMALL_WHOLE.fullmatch(bare) or _LETTER_AND_NUMBER.fullmatch(bare):
        return text
    return f"'{text}" if len(bare) < 100 and _CONVERTED.fullmatch(bare) else text
