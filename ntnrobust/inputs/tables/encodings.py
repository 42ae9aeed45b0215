"""Notices text that was read in the wrong encoding, so that a message can name that cause."""

import re
from collections.abc import Callable
from contextlib import suppress

from ntnrobust.inputs.tables.decoding import declared_encoding, marked_encoding
from ntnrobust.model.errors import InputError, shown

NOT_UNICODE = (
    "it is not Unicode, so it is read as Windows-1252; if names look wrong, "
    'give its code page, as in encoding = "cp1250"'
)
# What a wrong encoding leaves behind, also after the text has been saved as Unicode.
_SCARS = "\ufffd|[À-ÿ]{4}|[ÂÃ][¡-¿]"
# In Western text, accented letters come singly or in pairs, and these signs touch no letter.
_SIGNS = "¢£¤¥¦§¨©¬¯±¶¸¼½¾÷†‡‰ƒ"
_NOT_WESTERN = rf"[¡-¯±-ÿ]{{3}}|¡[à-ÿ]|[{_SIGNS}][^\W\d_]|[À-ÿ][{_SIGNS}]"
_WORD_END = r"""[\s,;"'<>]"""
_CODE_PAGES = ("gbk", "big5", "cp932", "cp1251", "cp1250", "cp850", "mac_roman")


def is_in_doubt(data: bytes) -> bool:
    """Whether the text depends on a code page that the file does not state."""
    # The degree sign is the same in every Windows code page, so it leaves no doubt.
    unmarked = marked_encoding(data) is None and declared_encoding(data) is None
    return unmarked and bool(re.search(rb"[^\x00-\x7f\xb0\xa0]", data))


def garbled_part(text: str, in_doubt: bool = False) -> str | None:
    """The first word that looks like the bytes of another encoding, quoted."""
    match = re.search(f"{_SCARS}|{_NOT_WESTERN}" if in_doubt else _SCARS, text)
    if match is None:
        return None
    before = re.split(_WORD_END, text[max(0, match.start() - 12) : match.start()])[-1]
    after = re.split(_WORD_END, text[match.start() : match.start() + 16])[0]
    return shown(before + after)


def encoding_fault(data: bytes, fault: str, read_as: Callable[[str], object] | None) -> str | None:
    """What to say ahead of `fault`, if the encoding may have caused it.

    `read_as` reads the file in another code page; it is None if the user has chosen one.
    """
    in_doubt = is_in_doubt(data)
    if read_as and in_doubt:
        for code_page in _CODE_PAGES:
            with suppress(InputError):
                read_as(code_page)
                return (
                    "its encoding is not Unicode or Windows-1252; if it is "
                    f'{code_page}, in which it can be read, set encoding = "{code_page}", '
                    "or else save it as UTF-8"
                )
    if part := garbled_part(fault, in_doubt):
        return (
            f"its text looks garbled, as in {part}, so the cause may be a wrong encoding; "
            'save the original as UTF-8, or give its code page, as in encoding = "cp1250"'
        )
    return None
