"""A whole cube in forms that other programs read: one netCDF file, or a table of its cells."""

from ntnrobust.results.sharing.netcdf import write_netcdf
from ntnrobust.results.sharing.table import cell_table, write_cell_table

__all__ = ["cell_table", "write_cell_table", "write_netcdf"]
