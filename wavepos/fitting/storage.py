"""A fit as one netCDF file. docs/saving.md describes the format."""

import dataclasses
import datetime
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wavepos.fitting.convergence import Diagnostics
from wavepos.fitting.noise_check import NoiseCheck
from wavepos.fitting.results import BasisResults, Results
from wavepos.laws import noises, priors
from wavepos.laws.parameters import arguments_of
from wavepos.series.positions import Observations, plain_index
from wavepos.support.atomic import replacing
from wavepos.support.compat import from_groups, to_groups
from wavepos.wavelets.basis import WaveletBasis

FORMAT = 1
_GROUP = "wavepos"
_BASIS = ("length", "wavelet", "primary_level", "boundary", "shift")


def write(results: Results, path: str | os.PathLike[str]) -> None:
    """Write `results` so that `path` holds either its old content or the whole new file."""
    observations, parts = results.observations, results.parts
    x, index = _encode_index(observations.x)
    groups = [to_groups(part.idata) for part in parts]
    settings = {
        "name": observations.name,
        "index": index,
        "noise": _encode_family(results.noise),
        "prior": _encode_family(results.prior),
        "side": results.side,
        "notices": results.notices,
        "shifts": [
            {
                "basis": {name: getattr(part.basis, name) for name in _BASIS},
                "groups": list(own),
                "complaint": part.disagreement,
                "noise_check": dataclasses.asdict(part.noise_check),
            }
            for part, own in zip(parts, groups, strict=True)
        ],
    }
    r_hat, ess = zip(*(part.diagnostics for part in parts), strict=True)
    series = {"y": observations.y, "x": x, "slot": observations.slots}
    ours = xr.Dataset(
        {name: ("point", values) for name, values in series.items()}
        | {
            "r_hat": (("shift", "grid"), np.array(r_hat)),
            "ess": (("shift", "grid"), np.array(ess)),
        },
        attrs={"format": FORMAT, "settings": json.dumps(settings)},
    )
    tree = {
        _group_name(name, shift): data
        for shift, own in enumerate(groups)
        for name, data in own.items()
    }
    with replacing(path) as scratch:
        xr.DataTree.from_dict(tree | {_GROUP: ours}).to_netcdf(scratch, engine="h5netcdf")


def read(path: str | os.PathLike[str]) -> Results:
    """Read a whole file into memory, or say what is wrong with it."""
    Path(path).open("rb").close()  # a missing file keeps its usual error
    try:
        dates = xr.coders.CFDatetimeCoder(time_unit="s")  # nanoseconds reach only 1677 to 2262
        with xr.open_datatree(
            path, engine="h5netcdf", phony_dims="sort", decode_times=dates
        ) as tree:
            groups = {name: child.to_dataset().load() for name, child in tree.children.items()}
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise ValueError(
            f"{path} is not a whole netCDF file: it is truncated, damaged or of another kind. "
            "Copy it again, or save the fit again."
        ) from error
    version = groups[_GROUP].attrs.get("format") if _GROUP in groups else None
    if version is None:
        raise ValueError(f"{path} was not written by Fit.save. Try arviz.from_netcdf.")
    if version > FORMAT:
        raise ValueError(
            f"{path} has format version {version}, which is newer than the {FORMAT} that this "
            "release reads. Upgrade wavepos."
        )
    try:
        return _decode(groups)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error!r}). Save the fit again.") from error


def _decode(groups: dict[str, xr.Dataset]) -> Results:
    ours = groups[_GROUP]
    settings = json.loads(ours.attrs["settings"])
    x = _decode_index(ours["x"].to_numpy(), settings["index"])
    parts = [
        BasisResults(
            basis=WaveletBasis(**part["basis"]),
            idata=from_groups({name: groups[_group_name(name, shift)] for name in part["groups"]}),
            diagnostics=Diagnostics(ours["r_hat"].to_numpy()[shift], ours["ess"].to_numpy()[shift]),
            disagreement=part["complaint"],
            noise_check=NoiseCheck(**part["noise_check"]),
        )
        for shift, part in enumerate(settings["shifts"])
    ]
    return Results(
        observations=Observations(
            ours["y"].to_numpy(), x, ours["slot"].to_numpy(), settings["name"]
        ),
        parts=parts,
        noise=_decode_family(settings["noise"], noises.Noise),
        prior=_decode_family(settings["prior"], priors.Prior),
        side=settings["side"],
        notices=settings["notices"],
    )


def _group_name(name: str, shift: int) -> str:
    return f"{name}_shift_{shift}" if shift else name


def _encode_family(family: Any) -> dict[str, Any]:
    """Keep a description always, and the arguments if the class is ours and they are numbers."""
    encoded: dict[str, Any] = {"description": str(family)}
    if type(family).__module__ in (noises.__name__, priors.__name__):
        given = {name: value for name, value in arguments_of(family).items() if value is not None}
        if all(isinstance(value, np.ndarray) for value in given.values()):
            arguments = {name: value.tolist() for name, value in given.items()}
            encoded |= {"class": type(family).__name__, "arguments": arguments}
    return encoded


def _decode_family(encoded: dict[str, Any], base: Any) -> Any:
    if "class" not in encoded:
        return encoded["description"]
    # A file may name only one of our own classes.
    ours = {
        each.__name__: each for each in base.__subclasses__() if each.__module__ == base.__module__
    }
    return ours[encoded["class"]](**encoded["arguments"])


def _encode_index(index: pd.Index) -> tuple[np.ndarray, dict[str, Any]]:
    """Return positions that netCDF can hold, and what else it takes to restore them."""
    details: dict[str, Any] = {"name": None if index.name is None else str(index.name)}
    if isinstance(index, pd.PeriodIndex):
        details["period"] = index.freqstr
    index = plain_index(index)
    if (zone := getattr(index, "tz", None)) is not None:
        # A zone without a name in the database is kept as its offset in seconds.
        named = getattr(zone, "key", None) or getattr(zone, "zone", None)
        details["zone"] = named or index[0].utcoffset().total_seconds()
        index = index.tz_convert(None)
    if index.dtype.kind in "mM":
        return index.to_numpy().view(np.int64), details | {"dtype": str(index.dtype)}
    if index.dtype.kind in "if":
        return index.to_numpy(), details
    return np.array([str(label) for label in index], dtype=object), details


def _decode_index(values: np.ndarray, details: dict[str, Any]) -> pd.Index:
    index = pd.Index(values.view(details["dtype"]) if "dtype" in details else values)
    if (zone := details.get("zone")) is not None:
        zone = (
            zone if isinstance(zone, str) else datetime.timezone(datetime.timedelta(seconds=zone))
        )
        index = index.tz_localize("UTC").tz_convert(zone)
    if "period" in details:
        index = index.to_period(details["period"])
    return index.rename(details["name"])
