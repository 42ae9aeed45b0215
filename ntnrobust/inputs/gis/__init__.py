"""Reads GPX, KML, shapefiles and GeoPackages, without following anything that they refer to."""
