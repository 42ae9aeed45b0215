"""Takes one design out of a cube, as CSV, GeoJSON or a MATLAB file."""
