"""Writes a cube as one netCDF-4 file, a block at a time, so that it need not fit in memory."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.model.errors import InputError
from ntnrobust.results.export.files import PathLike, checked_target, drafted
from ntnrobust.results.schema import VARIABLES

BLOCK_BYTES = 32 * 2**20
_SOURCE = "ntnrobust"


def write_netcdf(cube: xr.Dataset, path: PathLike) -> Path:
    """Write every variable and attribute of a cube to one netCDF-4 file.

    netCDF has no complex numbers, so ``beam`` becomes ``beam_real`` and ``beam_imag``.

    Parameters
    ----------
    cube : xarray.Dataset
        A cube, a selection from one, or the result of `analysis.best_over`.
    path : str or path-like
        The file. Only an earlier netCDF file of a cube is replaced.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    InputError
        If netCDF4 is not installed, another file is in the way, or the file cannot be written.
    """
    try:
        library = import_module("netCDF4")
    except ImportError:
        raise InputError(
            'writing netCDF needs netCDF4; install it with: pip install "netCDF4>=1.7.2", '
            "or with ntnrobust's extra `netcdf`"
        ) from None
    target = checked_target(path, "netCDF file of a cube", lambda _: _is_ours(library, path))
    if target.exists() and not target.is_file():
        raise InputError(f"{target} is no plain file, which netCDF needs")
    try:
        with drafted(target) as draft:
            draft.touch()  # the library calls every failure to make a file a lack of permission
            with library.Dataset(draft, "w") as file:
                _fill(file, cube)
    except (OSError, RuntimeError) as error:  # the library's own failures are of the second kind
        cause = getattr(error, "strerror", None) or f"{error}; is the disk full?"
        raise InputError(f"cannot write {target}: {cause}") from None
    return target


def _is_ours(library: Any, path: PathLike) -> bool:
    with suppress(OSError), library.Dataset(Path(path).expanduser()) as file:
        return getattr(file, "source", None) == _SOURCE
    return False


def _fill(file: Any, cube: xr.Dataset) -> None:
    file.setncatts(cube.attrs | {"source": _SOURCE})
    for dim, size in cube.sizes.items():
        file.createDimension(dim, size)
    for name, variable in cube.variables.items():
        attributes = dict(variable.attrs)
        if name in cube.data_vars and (labels := cube[name].coords.keys() - set(variable.dims)):
            attributes["coordinates"] = " ".join(sorted(map(str, labels)))
        if name in VARIABLES and variable.dtype.kind == "i":
            attributes["valid_min"] = variable.dtype.type(0)  # −1 marks what a cell lacks
        if variable.dtype.kind == "c":
            for suffix, word, part in (("real", "real", np.real), ("imag", "imaginary", np.imag)):
                meaning = {"long_name": f"{word} part of the {attributes.get('long_name', name)}"}
                _copy(file, f"{name}_{suffix}", variable, attributes | meaning, part)
        elif variable.dtype.kind == "b":
            _copy(file, str(name), variable, attributes | {"dtype": "bool"}, np.int8)
        else:
            _copy(file, str(name), variable, attributes, np.asarray)


def _copy(
    file: Any,
    name: str,
    variable: xr.Variable,
    attributes: dict[Any, Any],
    convert: Callable[[Any], Any],
) -> None:
    if variable.dtype.kind in "OTU":
        target = file.createVariable(name, str, variable.dims)
        convert = np.vectorize(str, otypes=[object])
    else:
        dtype = convert(np.zeros(1, variable.dtype)).dtype
        target = file.createVariable(
            name,
            dtype.name,
            variable.dims,
            compression="zlib",
            complevel=1,
            fill_value=np.nan if dtype.kind == "f" and name not in variable.dims else False,
        )
    target.setncatts(attributes)
    for block in _blocks(variable.shape, variable.dtype.itemsize):
        target[block] = convert(variable[block].values)


def _blocks(shape: tuple[int, ...], item_bytes: int) -> Iterator[tuple[Any, ...]]:
    """Slices of the leading dimensions that each fit in a block."""
    if not shape:
        yield (...,)
        return
    row_bytes = item_bytes * int(np.prod(shape[1:]))
    step = max(1, BLOCK_BYTES // max(1, row_bytes))
    for first in range(0, shape[0], step):
        rows = slice(first, min(first + step, shape[0]))
        if row_bytes > BLOCK_BYTES:
            yield from ((rows, *rest) for rest in _blocks(shape[1:], item_bytes))
        else:
            yield (rows, ...)
