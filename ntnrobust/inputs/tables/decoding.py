"""Turns a user's file into text or XML however it was saved, and notices a wrong encoding."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from ntnrobust.model.errors import InputError, shown

FALLBACK_ENCODING = "cp1252"

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
NOT_UNICODE = (
    "it is not Unicode, so it is read as Windows-1252; if names look wrong, "
    'give its code page, as in encoding = "cp1250"'
)
# What a wrong encoding leaves behind, also after the text has been saved as Unicode.
_MOJIBAKE = "\ufffd|[À-ÿ]{4}|[ÂÃ][¡-¿]"
# In Western text, accented letters come singly or in pairs, and these signs touch no letter.
_SIGNS = "¢£¤¥¦§¨©¬¯±¶¸¼½¾÷†‡‰ƒ"
_NOT_WESTERN = rf"[¡-¯±-ÿ]{{3}}|¡[à-ÿ]|[{_SIGNS}][^\W\d_]|[À-ÿ][{_SIGNS}]"
_WORD_END = r"""[\s,;"'<>]"""
_CODE_PAGES = ("gbk", "big5", "cp932", "cp1251", "cp1250", "cp850", "mac_roman")


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """The file's content. Errors do not name the file: the caller knows what to call it."""
    try:
        if path.is_dir():
            raise InputError("it is a folder, not a file")
        if path.exists() and not path.is_file():  # a pipe or a device could block for ever
            raise InputError("it is not a regular file")
        with path.open("rb") as file:  # `read` sets aside all the memory that it is asked for
            data = file.read(min(path.stat().st_size, limit_bytes) + 1)
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read ({getattr(error, 'strerror', error)})") from None
    if len(data) > limit_bytes:
        raise InputError(f"it is larger than the limit of {limit_bytes / 1e6:,.3g} MB")
    return data


def marked_encoding(data: bytes) -> str | None:
    """The Unicode encoding that the bytes themselves show; None means some code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that each ASCII character has.
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _declared_encoding(data: bytes) -> str | None:
    """The code page that an XML file names. An editor may have left a false claim of Unicode."""
    match = re.match(rb"""\s*<\?xml[^>]{,40} encoding=["'](?!(?i:utf))([\w-]+)""", data)
    return match[1].decode() if match else None


def decode(data: bytes, code_page: str | None = None) -> str:
    """The text, with \\n for every line end.

    A file that is not Unicode is read in `code_page`, by default Windows-1252.
    """
    marked, code_page = marked_encoding(data), code_page or _declared_encoding(data)
    encoding = marked or code_page or FALLBACK_ENCODING
    try:
        text = data.decode(encoding) if marked or code_page else _decode_unmarked(data)
    except LookupError:
        raise InputError(
            f'encoding is {shown(encoding)}; it must be the name of one, such as "cp1250"'
        ) from None
    except UnicodeError as error:
        raise InputError(f"it is not valid {encoding} ({error}); save it as UTF-8") from None
    # Joined files have a byte-order mark each. Old tools end with zero bytes or Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"it is not a text file, or is damaged: line {line} has a zero byte")
    return re.sub(r"\r{0,2}\n|\r", "\n", text)


def _decode_unmarked(data: bytes) -> str:
    """Windows-1252, unless it is UTF-8 into which a few such characters were pasted."""
    text = data.decode("utf-8", errors="surrogateescape")
    stray = {0xDC00 + byte: bytes([byte]) for byte in range(128, 256)}
    strays = len(text) - len(text.translate(dict.fromkeys(stray)))
    if len(text) - len(text.encode("ascii", errors="ignore")) < 2 * strays:
        # Windows-1252 leaves five bytes undefined that other code pages use.
        return data.decode(FALLBACK_ENCODING, errors="replace")
    return text.translate(
        {k: byte.decode(FALLBACK_ENCODING, "replace") for k, byte in stray.items()}
    )


def is_in_doubt(data: bytes) -> bool:
    """Whether the text depends on a code page that the file does not state."""
    # The degree sign is the same in every Windows code page, so it leaves no doubt.
    unmarked = marked_encoding(data) is None and _declared_encoding(data) is None
    return unmarked and bool(re.search(rb"[^\x00-\x7f\xb0\xa0]", data))


def garbled_part(text: str, in_doubt: bool = False) -> str | None:
    """The first word that looks like the bytes of another encoding, quoted."""
    match = re.search(f"{_MOJIBAKE}|{_NOT_WESTERN}" if in_doubt else _MOJIBAKE, text)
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


def is_markup(text: str) -> bool:
    return bool(re.match(r"\s*<([?!]|[\w:]+[\s>/])", text))


def parse_xml(text: str) -> Element:
    """The root, with tags that have lost their namespaces. No entity is expanded or fetched."""
    if re.search(r"(?i)<!doctype\s+html|<html|<table", text.lstrip()[:20]):
        raise InputError("it is an HTML page; save the data themselves, as CSV for instance")
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which are not read; export it again")
    try:
        root = fromstring(text.strip())
    except ParseError as error:
        raise InputError(f"it is not valid XML ({error})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
