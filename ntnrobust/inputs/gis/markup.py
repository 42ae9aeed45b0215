"""Cuts a GPX or KML document down to its shapes and their properties."""

from xml.etree.ElementTree import Element, tostring

from ntnrobust.inputs.tables.decoding import parse_xml
from ntnrobust.model.errors import InputError, shown

# GDAL picks a driver by a file's content, and some drivers follow links. It is shown these only.
_KEPT = {
    "gpx": "wpt name cmt desc ele type rte rtept trk trkseg trkpt",
    "kml": "Document Folder Placemark name MultiGeometry Point LineString LinearRing Polygon "
    "outerBoundaryIs innerBoundaryIs coordinates ExtendedData Data value",
}
_ROOT_ATTRIBUTES = {"gpx": {"version": "1.1"}, "kml": {"xmlns": "http://www.opengis.net/kml/2.2"}}
_ATTRIBUTES = ("lat", "lon", "name")
_NOT_READ = {
    "NetworkLink": "links to other files are not followed",
    "Track": "tracks are lines, not points",
    "Model": "3D models are not points",
}


def plain_document(text: str) -> tuple[str, bytes, list[str]]:
    """The format ("gpx" or "kml"), the document as UTF-8, and warnings of what was left out."""
    root = parse_xml(text)
    if root.tag in ("Document", "Folder", "Placemark"):  # as Google Earth copies them
        root, content = Element("kml"), root
        root.append(content)
    if root.tag not in _KEPT:
        raise InputError("it is XML or HTML, but not GPX or KML; save it as one of those or as CSV")
    counts = {tag: len(list(root.iter(tag))) for tag in _NOT_READ}
    warnings = [f"{_NOT_READ[tag]}: {count:,} skipped" for tag, count in counts.items() if count]
    for extended in root.iter("ExtendedData"):
        # Without its schema, which may be in another file, a typed field is read as a plain one.
        extended.extend([_as_plain_field(field) for field in extended.iter("SimpleData")])
    try:
        plain = _copy(root, _KEPT[root.tag].split())
        plain.attrib = _ROOT_ATTRIBUTES[root.tag]
        return root.tag, tostring(plain, "utf-8", xml_declaration=True), warnings
    except RecursionError:
        raise InputError("it is nested too deeply") from None


def _as_plain_field(typed: Element) -> Element:
    field, value = Element("Data", typed.attrib), Element("value")
    value.text = typed.text
    field.append(value)
    return field


def _copy(element: Element, kept: list[str]) -> Element:
    copy = Element(element.tag, {k: v for k, v in element.attrib.items() if k in _ATTRIBUTES})
    copy.text = element.text
    copy.extend([_copy(child, kept) for child in element if child.tag in kept])
    _check_position(copy)
    return copy


def _check_position(element: Element) -> None:
    """GDAL reads a number as far as it can, and would take 47,1 for 47."""
    if element.tag == "wpt":
        numbers = [element.get("lon", ""), element.get("lat", "")]
    elif element.tag == "Point" and (text := (element.findtext("coordinates") or "").strip()):
        numbers = text.split(",")
    else:
        return
    try:
        if len([float(number) for number in numbers]) in (2, 3):
            return
    except ValueError:
        pass
    raise InputError(
        f"a point has the coordinates {shown(', '.join(numbers))}; they must be a longitude and a "
        "latitude in degrees, with decimal points"
    )
