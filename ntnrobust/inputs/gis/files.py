"""Gathers what belongs to a GIS file: a shapefile's companions, or the members of an archive."""

from io import BytesIO
from pathlib import Path, PurePosixPath
from zipfile import ZipFile, is_zipfile

from ntnrobust.inputs.gis.layers import KINDS, chosen_layer, read_layers, several_layers
from ntnrobust.inputs.gis.markup import plain_document
from ntnrobust.inputs.tables.decoding import (
    NOT_UNICODE,
    decode,
    is_in_doubt,
    marked_encoding,
    read_bytes,
)
from ntnrobust.inputs.tables.table import MAX_FILE_BYTES, Table, check_unpacked_size
from ntnrobust.model.errors import InputError, shown

SHAPEFILE_MARK, DATABASE_MARK = b"\0\0\x27\x0a", b"SQLite format 3\0"
COMPANIONS = ("shx", "dbf", "prj", "cpg")
_POINT_SHAPES = (1, 8, 11, 18, 21, 28)  # in byte 32 of a shapefile


def read_document(data: bytes, layer: str | None, encoding: str | None) -> Table:
    """GPX or KML."""
    suffix, document, warnings = plain_document(decode(data, encoding))
    try:
        table = read_layers(suffix, {suffix: document}, layer)
    except InputError as error:
        raise InputError("; ".join([str(error), *warnings])) from None
    table.warnings += warnings + [NOT_UNICODE] * (not encoding and is_in_doubt(data))
    return table


def read_geopackage(path: Path, data: bytes, layer: str | None) -> Table:
    # While a GIS has the file open, the latest edits are in a log beside it.
    log = path.with_name(f"{path.name}-wal")
    return read_layers("gpkg", {"gpkg": data} | _parts({"gpkg-wal": log}), layer)


def read_shapefile(path: Path, data: bytes, encoding: str | None) -> Table:
    spellings = (ending for each in COMPANIONS for ending in (each.upper(), each))
    found = _parts({ending: path.with_suffix(f".{ending}") for ending in spellings})
    return _shapefile({"shp": data} | {k.lower(): v for k, v in found.items()}, encoding)


def read_archive(data: bytes, layer: str | None, encoding: str | None) -> Table | None:
    """KMZ, or a zipped GIS file. None if the archive holds no such file, or is a workbook."""
    members = _gis_members(data) if is_zipfile(BytesIO(data)) else {}
    main = [path for path in members if _suffix(path) in KINDS]
    if not main:
        return None
    if all(_suffix(path) == "kml" for path in main):  # in KMZ, the others are reached by links
        main = [min(main, key=lambda path: (len(path.parts), path.name != "doc.kml"))]
    if len(main) > 1 and layer:
        stem = chosen_layer([path.stem for path in main], layer)
        main, layer = [path for path in main if path.stem == stem], None
    others = [p for p in main if _suffix(p) == "shp" and not _holds_points(members[p])]
    others = others if len(others) < len(main) else []
    first, *more = (path for path in main if path not in others)
    if more:
        raise several_layers([path.stem for path in (first, *more)])
    stem = str(first.with_suffix("")).lower()
    parts = {_suffix(p): v for p, v in members.items() if str(p.with_suffix("")).lower() == stem}
    table = _member(_suffix(first), parts, layer, encoding)
    table.warnings += [f"layer {shown(path.stem)} has no points: skipped" for path in others]
    return table


def _member(suffix: str, parts: dict[str, bytes], layer: str | None, encoding: str | None) -> Table:
    if suffix in ("gpx", "kml"):
        return read_document(parts[suffix], layer, encoding)
    if not parts[suffix].startswith(SHAPEFILE_MARK if suffix == "shp" else DATABASE_MARK):
        raise InputError(f"its .{suffix} file is not a {KINDS[suffix]}")
    if suffix == "shp":
        return _shapefile(parts, encoding)
    return read_layers(suffix, {suffix: parts[suffix]}, layer)


def _shapefile(parts: dict[str, bytes], encoding: str | None) -> Table:
    if "shx" not in parts:
        raise InputError("its .shx file is missing; a shapefile's parts must stay together")
    stated_bytes = 2 * int.from_bytes(parts["shp"][24:28], "big")
    if len(parts["shp"]) < stated_bytes:
        raise InputError("its .shp file is cut short; copy or export it again")
    attributes = parts.get("dbf", b"")
    records = attributes[int.from_bytes(attributes[8:10], "little") :].replace(b"\0", b" ")
    undeclared = not encoding and "cpg" not in parts
    if undeclared and marked_encoding(records) == "utf-8":
        encoding, undeclared = "UTF-8", False
    table = read_layers("shp", parts, None, encoding)
    table.warnings += [NOT_UNICODE] * undeclared
    table.warnings += [
        f"{shown(title)} is read as bits, but a shapefile may have cut its name at 10 characters; "
        "if it holds bytes, end it in B"
        for title in table.headers
        if len(title) == 10 and title.endswith(("Kb", "Mb", "Gb"))
    ]
    if "dbf" not in parts:
        table.warnings.append("its .dbf file is missing, so the nodes have no names or demands")
    return table


def _parts(paths: dict[str, Path]) -> dict[str, bytes]:
    parts = {}
    for ending, path in paths.items():
        try:
            if path.exists():
                parts[ending] = read_bytes(path, MAX_FILE_BYTES)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
    return parts


def _gis_members(data: bytes) -> dict[PurePosixPath, bytes]:
    try:
        with ZipFile(BytesIO(data)) as archive:
            paths = {PurePosixPath(each.filename): each for each in archive.infolist()}
            wanted = {
                path: member
                for path, member in paths.items()
                if _suffix(path) in (*KINDS, *COMPANIONS) and not path.name.startswith("._")
            }
            check_unpacked_size(wanted.values())
            return {path: archive.read(member) for path, member in wanted.items()}
    except InputError:
        raise
    except Exception as error:  # each kind of damage or compression has its own
        detail = shown(str(error), 120)
        raise InputError(f"it is a damaged archive ({detail}); save it again") from None


def _suffix(path: PurePosixPath) -> str:
    return path.suffix.lower().removeprefix(".")


def _holds_points(shapefile: bytes) -> bool:
    return int.from_bytes(shapefile[32:36], "little") in _POINT_SHAPES
