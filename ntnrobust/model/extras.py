"""Imports the large optional packages of the extras."""

from importlib import import_module
from types import ModuleType

from ntnrobust.model.errors import InputError

# Not "ntnrobust[geo]": a copy that was installed from a clone is not at hand for pip.
PACKAGES = {
    "geo": "openpyxl pyogrio pyproj shapely skyfield",
    "rain": "itur",
    "logs": "pymavlink pyulog",
    "gym": "gymnasium",
}


def extra_package(name: str, extra: str, purpose: str) -> ModuleType:
    """Imports a module of an extra, or says how to install it."""
    try:
        return import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise InputError(
            f"{purpose} needs {package}, which is in the {extra} extra; "
            f"install it with: pip install {PACKAGES[extra]}"
        ) from None
