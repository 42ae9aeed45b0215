"""Writes a mission as plain text in the format QGC WPL 110."""

from ntnrobust.results.export.flight import Flight
from ntnrobust.results.export.mission import mission_items

# The format cannot name its writer, so the start of the home line, with nine decimals, stands in.
SIGNATURE = "QGC WPL 110\n0\t1\t0\t16\t0.000000000\t"


def encode(flight: Flight) -> bytes:
    lines = ["QGC WPL 110"]
    for number, item in enumerate(mission_items(flight)):
        values = ("NaN" if v is None else f"{v:.9f}" for v in (*item.parameters, *item.place))
        current, continues = int(number == 0), 1
        fields = number, current, item.frame, item.command, *values, continues
        lines.append("\t".join(map(str, fields)))
    lines += [f"# {name} {value}" for name, value in flight.timing.items()]
    return "".join(f"{line}\n" for line in lines).encode()
