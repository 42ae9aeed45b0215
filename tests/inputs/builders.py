"""Small site files and element sets, made up for the tests."""

import json

import openpyxl

from ntnrobust.inputs import read_sites

# Multiples of 0.9″, so that they can be written exactly in degrees, minutes and seconds.
NODES = [("Mühle", 47.825, 11.0625), ("North gate", 47.83, 11.06), ("Café 3", 47.8275, 11.07)]
CLEAN = "name,lat,lon\n" + "".join(f"{name},{lat},{lon}\n" for name, lat, lon in NODES)


def load(folder, content, name="site.csv", **keys):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sites({"file": name} | keys, folder)


def site_of(folder, content, **keys):
    return load(folder, content, **keys).site(0)


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return (folder / "book.xlsx").read_bytes()


def point(x, y, **properties):
    geometry = {"type": "Point", "coordinates": [x, y]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


def elements(number="90001", inclination=53.0, turns=14.9, day=100.5, drag=" 00000-0"):
    """A circular orbit of so many turns a day, whose epoch is that day of 2024."""
    lines = (
        f"1 {number}U 24001A   24{day:012.8f}  .00000000  00000-0 {drag} 0  999",
        f"2 {number} {inclination:8.4f} 120.0000 0000001  90.0000 270.0000 {turns:11.8f}    1",
    )
    checksums = (sum(int(c) for c in line.replace("-", "1") if c.isdigit()) % 10 for line in lines)
    return "".join(f"{line}{checksum}\n" for line, checksum in zip(lines, checksums, strict=True))
