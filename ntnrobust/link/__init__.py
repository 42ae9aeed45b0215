"""The beam of each scheme, and the array gain that a design may count on with it."""

from ntnrobust.link.links import check_guarantee, guarantee

__all__ = ["check_guarantee", "guarantee"]
