"""Takes one design out of a cube, as CSV, GeoJSON or a MATLAB file."""

from ntnrobust.results.export.command import export_design

__all__ = ["export_design"]
