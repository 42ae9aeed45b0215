"""Names the encoding as the cause when a site file's text is garbled."""

from collections.abc import Callable
from contextlib import suppress

from ntnrobust.inputs.tables.encodings import garbled_part, is_in_doubt
from ntnrobust.model.errors import InputError

_CODE_PAGES = ("gbk", "big5", "cp932", "cp1251", "cp1250", "cp850", "mac_roman")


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
