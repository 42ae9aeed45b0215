"""Takes one design out of a cube, as CSV, GeoJSON, a MATLAB file or a mission."""

from ntnrobust.results.export.command import export_design

__all__ = ["export_design"]
