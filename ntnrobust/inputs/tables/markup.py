"""Parses XML from users' files, with no entity expanded and nothing fetched."""

import re
from xml.etree.ElementTree import Element, ParseError, fromstring

from ntnrobust.model.errors import InputError


def is_markup(text: str) -> bool:
    return bool(re.match(r"\s*<([?!]|[\w:]+[\s>/])", text))


def parse_xml(text: str) -> Element:
    """The root, with tags that have lost their namespaces."""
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
