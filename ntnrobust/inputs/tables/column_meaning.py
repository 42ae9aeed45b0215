"""Works out what a column holds, and in which unit, from its header."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ntnrobust.inputs.tables.units import UNITS

_ROLES = {
    "latitude": "y?lat(dd|deg|i|itud(es?|o|ine)?)?|breite(ngrad)?|широта|纬度|緯度",
    "longitude": "x?(lon|long|lng)(dd|deg|itud(es?|o|ine)?)?|lange(ngrad)?|долгота|经度|経度",
    "x": "x|xm|e|east|eastings?|xcoord|utmx|utme|rechtswert|ost|ostwert",
    "y": "y|ym|n|north|northings?|ycoord|utmy|utmn|hochwert|nord|nordwert",
    "data": "data|demand|data demand|data volume|data size|data amount|payload",
    "power": "(max |maximum )?(tx |transmit )?power( limit| max)?|p ?max",
    "gain": "gain",
    "rate": "(max|maximum) (data )?rate",
    # A bare "height" is more often a tree's or a mast's.
    "elevation": "((ground|terrain|surface) )?(ele|elev|elevation|elevacion|alt|altitud(e|ine)?"
    "|z|(see|meeres|gelande)?hoe?he|cota|quota|высота|海拔|高程|[标標]高)( m?a?m?sl)?"
    "|(height )?(m?asl|a?msl)|height above sea level|(elevation|altitude) above sea level",
}
# Words that say nothing about which quantity a column holds.
_FILLER = re.compile(
    "site|node|sensor|station|device|logger|turbine|tower|mast|well|plot|tree|buoy|point"
    "|gps|gnss|pos|position|location|geo|geogr|coords?|coordinates?|approx|decimal|dec|local"
    r"|utm|zone|grid|in|of|wgs|wgs84|84|etrs89|nad83|epsg|4326|\d\d?[ns]|d|ddd+"
)
_HEMISPHERES = {
    "latitude": {"n": 1, "north": 1, "s": -1, "south": -1},
    "longitude": {"e": 1, "east": 1, "w": -1, "west": -1},
}
_AXIS_WORDS = {"latitude": ("y",), "longitude": ("x",), "x": ("e", "east"), "y": ("n", "north")}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_MIXED_CASE_UNITS = re.compile(
    r"((?<![A-Za-z])(?:mW|kW|dB[mWi]?|[kKMG]?Bps|kB(?:it|yte)?s?|ftUS)|[KMG]iB)(?![A-Za-z])"
)

# Coordinates after a prefix, or in rarer spellings. They count only where no plainer ones exist.
_PLANE = "(.* )?(coords?|coordinates?|coordenadas?|pos|position|utm\\w*)"
_PREFIXED_ROLES = {
    "latitude": ".*latitud(es?|o|ine)?|(.* )?(lat|breitengrad|широта)|.*([纬緯]度|北[纬緯])",
    "longitude": ".*longitud(es?|o|ine)?|(.* )?(lon|long|lng|lae?ngengrad|долгота)|laenge"
    "|.*([经経經]度|[东東][经経經])",
    "x": f"(.* )?(eastings?|rechtswert|ostwert)|{_PLANE} x",
    "y": f"(.* )?(northings?|hochwert|nordwert)|{_PLANE} y",
}
_NOT_A_POSITION = re.compile(r"\b(d|delta|diff|err|error|std|sd|sigma|accuracy|offset|min|max)\b")


@dataclass(frozen=True)
class Header:
    role: str
    unit: str | None = None
    sign: int = 1  # −1 under "°S" or "°W"
    lettered: bool = False  # "x" or "y", which some grids use the other way round
    unknown: str = ""  # bracketed text that is not understood


def words(text: str) -> list[str]:
    """The words of a header, without accents. They keep their case, which tells MB from Mb."""
    text = re.sub("[°º˚]", " deg ", text[:200])
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = re.sub(r"(?i)us[ _-]*(survey[ _-]*)?f(ee|oo)?t", "usft", text)
    text = re.sub(r"(?i:bits?/s(ec)?)\b|b/s\b", "bps", text)
    pieces = _MIXED_CASE_UNITS.split(text)
    pieces[::2] = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", piece) for piece in pieces[::2]]
    return re.findall(r"[^\W_]+", " ".join(pieces))


def folded(text: str) -> str:
    return " ".join(words(text)).lower()


@lru_cache(maxsize=4096)
def recognise(text: str) -> Header | None:
    """What a header stands for; None for a column that is of no use here."""
    outside = words(_BRACKETS.sub(" ", text[:200]))
    for role, pattern in _ROLES.items():
        # Brackets hold units and remarks, or else the meaning of an axis, as in "Y (lat)".
        in_brackets = role in _HEMISPHERES and folded(" ".join(outside)) in _AXIS_WORDS[role]
        considered = words(text) if in_brackets else outside
        kept = [word.lower() for word in considered if not _FILLER.fullmatch(word.lower())]
        kept = [word for word in kept if not _qualifies(word, role)] or kept[:1]
        if re.fullmatch(pattern, " ".join(kept)):
            return read_as(text, role)
    return None


@lru_cache(maxsize=4096)
def recognise_prefixed(text: str) -> Header | None:
    """A coordinate under a header such as "camera_lat"."""
    outside = [word.lower() for word in words(_BRACKETS.sub(" ", text[:200]))]
    for role, pattern in _PREFIXED_ROLES.items():
        kept = list(outside)
        while (
            kept[1:]
            and kept[-1] != role
            and (_FILLER.fullmatch(kept[-1]) or _qualifies(kept[-1], role))
        ):
            kept.pop()
        bare = [word for word in kept if not _FILLER.fullmatch(word)]
        if any(re.fullmatch(pattern, " ".join(each)) for each in (kept, bare)):
            return None if _NOT_A_POSITION.search(" ".join(kept)) else read_as(text, role)
    return None


def read_as(text: str, role: str) -> Header:
    """The unit and sign in a header whose role is known."""
    every = words(text)
    lower = [word.lower() for word in every]
    unit = next((word for word in reversed(every) if word.lower() in UNITS.get(role, ())), None)
    signs = {_HEMISPHERES[role].get(word) for word in lower} if role in _HEMISPHERES else set()
    negated = "neg" in " ".join(lower) or bool(re.search(r"-\s*[SW]\b|\b[SW]\s*-", text))
    unknown = [
        word
        for word in words(" ".join(_BRACKETS.findall(text[:200])))
        if not (_FILLER.fullmatch(word.lower()) or _qualifies(word.lower(), role))
        and not re.fullmatch(_ROLES.get(role, ""), word.lower())
        and not (role in ("x", "y") and "epsg" in lower and word.isdigit())
    ]
    return Header(
        role,
        unit,
        sign=-1 if signs - {None} == {-1} and not negated else 1,
        lettered=any(word in (role, f"{role}m", f"{role}coord") for word in lower),
        unknown=" ".join(unknown),
    )


def _qualifies(word: str, role: str) -> bool:
    return (
        word in UNITS.get(role, ())
        or word in _HEMISPHERES.get(role, ())
        or word in _AXIS_WORDS.get(role, ())
    )


def hemisphere_column(text: str, role: str) -> bool:
    """Whether a header could be that of a column of N and S, or of E and W."""
    own, pair = (
        ("lat(itude)?", "n ?s") if role == "latitude" else ("lo?ng?(itude)?", "e ?[wo]|o ?w")
    )
    kind = "(ref|dir|direction|hem|hemi|hemisphere)"
    plain = f"(gps ?)?({own} ?)?({kind}|{pair})( {own})?"
    return bool(re.fullmatch(f"{plain}|.* ({own} {kind}|{pair})", folded(text)))


def meaning_of_o(text: str) -> str:
    """W or E, where the language of a longitude's header says what O stands for; else O."""
    if re.search(r"longitud(ine)?\b", folded(text)):
        return "W"
    return "E" if re.search(r"\blae?nge", folded(text)) else "O"
