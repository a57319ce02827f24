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

from wavepos.fitting.diagnostics import Diagnostics
from wavepos.fitting.noise_check import NoiseCheck
from wavepos.fitting.results import BasisResults, Results
from wavepos.laws import flexible, noises, priors
from wavepos.laws.parameters import arguments_of
from wavepos.series.grid import Series
from wavepos.series.positions import Observations, plain_index
from wavepos.support.arguments import sign_of
from wavepos.support.atomic import replacing
from wavepos.support.compat import from_groups, to_groups
from wavepos.wavelets.basis import WaveletBasis

FORMAT = 4
_GROUP = "wavepos"
_OURS = (flexible.__name__, noises.__name__, priors.__name__)
_SERIES = ("centre", "slope", "step", "guess", "width", "direction")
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
        "side": "lower" if results.series.sign > 0 else "upper",
        "unit": observations.unit,
        "monotone": results.monotone,
        "series": {name: getattr(results.series, name) for name in _SERIES},
        "model": results.version,
        "notices": results.notices,
        "shifts": [
            {
                "basis": part.basis
                if isinstance(part.basis, str)
                else {name: getattr(part.basis, name) for name in _BASIS},
                "groups": list(own),
                "attrs": _plain(part.idata.attrs),
                "complaint": part.disagreement,
                "pooled": part.pooled,
                "agreement": part.agreement,
                "settled": part.settled,
                "noise_check": dataclasses.asdict(part.noise_check),
            }
            for part, own in zip(parts, groups, strict=True)
        ],
    }
    ours = xr.Dataset(
        _arrays(results, x), attrs={"format": FORMAT, "settings": json.dumps(settings)}
    )
    tree = {
        _group_name(name, shift): data
        for shift, own in enumerate(groups)
        for name, data in own.items()
    }
    with replacing(path) as scratch:
        xr.DataTree.from_dict(tree | {_GROUP: ours}).to_netcdf(scratch, engine="h5netcdf")


def _arrays(results: Results, x: np.ndarray) -> dict[str, tuple[Any, Any]]:
    observations, parts = results.observations, results.parts
    arrays: dict[str, tuple[Any, Any]] = {
        "y": ("point", observations.y),
        "x": ("point", x),
        "slot": ("point", observations.slots),
        "used": ("row", results.series.observed.astype(np.int8)),
    }
    if observations.places is not None:
        arrays |= {
            "distance": ("grid", observations.distance),
            "place": ("grid", observations.places),
        }
    if np.ndim(observations.remainder):
        arrays["remainder"] = ("point", observations.remainder)
    if np.ndim(results.series.coarser):
        arrays["coarser"] = ("row", results.series.coarser)
    if results.series.walls is not None:
        arrays["wall"] = ("row", results.series.wall_only.astype(np.int8))
    if parts[0].diagnostics:
        r_hat, ess = np.stack([np.array(part.diagnostics) for part in parts], axis=1)
        arrays |= {"r_hat": (("shift", "grid"), r_hat), "ess": (("shift", "grid"), ess)}
    for shift, part in enumerate(parts):
        if part.inclusion is not None:
            arrays[f"inclusion_{shift}"] = (f"detail_{shift}", part.inclusion)
    return arrays


def read(path: str | os.PathLike[str]) -> Results:
    """Read a whole file into memory, or say what is wrong with it."""
    Path(path).open("rb").close()  # a missing file keeps its usual error
    try:
        dates = xr.coders.CFDatetimeCoder(time_unit="s")  # nanoseconds reach only 1677 to 2262
        # Left out, durations would take that unit too, and be cut to it.
        durations = xr.coders.CFTimedeltaCoder()
        with xr.open_datatree(
            path,
            engine="h5netcdf",
            phony_dims="sort",
            decode_times=dates,
            decode_timedelta=durations,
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
    """Read any format. What an earlier one lacks, it did not need."""
    ours = {name: each.to_numpy() for name, each in groups[_GROUP].items()}
    settings = json.loads(groups[_GROUP].attrs["settings"])
    observations = Observations(
        y=ours["y"],
        x=_decode_index(ours["x"], settings["index"]),
        slots=ours["slot"],
        name=settings["name"],
        distance=ours.get("distance", np.arange(ours["slot"].max() + 1.0)),
        places=ours.get("place"),
        remainder=ours.get("remainder", 0.0),
        unit=settings.get("unit"),
    )
    y, sites, remainder = observations.rows(settings["side"])
    series = Series(
        y=np.where(ours.get("used", 1), y, np.nan),
        sign=sign_of(settings["side"]),
        sites=sites,
        remainder=remainder,
        coarser=ours.get("coarser", 0.0),
        **(settings.get("series") or {"centre": np.nanmedian(y)}),
    ).walled(y, np.flatnonzero(ours.get("wall", 0)))
    return Results(
        observations=observations,
        series=series,
        parts=[_decode_part(groups, ours, series, *each) for each in enumerate(settings["shifts"])],
        noise=_decode_family(settings["noise"], noises.Noise),
        prior=_decode_family(settings["prior"], priors.Prior),
        notices=settings["notices"],
        monotone=settings.get("monotone"),
        version=settings.get("model") or _model_version(groups),
    )


def _model_version(groups: dict[str, xr.Dataset]) -> int:
    """Tell an older file's model by its draws, since 0.3.0 saved what it had opened as format 3."""
    spikes = any(f"{name}_latent" in groups["posterior"] for name in flexible.EXTRAS)
    return 3 if spikes else 2


def _decode_part(
    groups: dict[str, xr.Dataset],
    ours: dict[Any, np.ndarray],
    series: Series,
    shift: int,
    part: dict[str, Any],
) -> BasisResults:
    given = part["basis"]
    basis: Any = given if isinstance(given, str) else WaveletBasis(**given, x=series.sites)
    own = {name: groups[_group_name(name, shift)] for name in part["groups"]}
    inclusion = ours.get(f"inclusion_{shift}")
    if "used" not in ours:
        inclusion = (own["posterior"]["theta"].to_numpy() != 0).mean(axis=(0, 1))[basis.level >= 0]
    return BasisResults(
        basis=basis,
        idata=from_groups(own, part.get("attrs", {})),
        diagnostics=Diagnostics(ours["r_hat"][shift], ours["ess"][shift])
        if "ess" in ours
        else None,
        disagreement=part["complaint"],
        noise_check=NoiseCheck(**part["noise_check"]),
        inclusion=inclusion,
        pooled=part.get("pooled"),
        agreement=part.get("agreement"),
        settled=part.get("settled", True),
    )


def _group_name(name: str, shift: int) -> str:
    return f"{name}_shift_{shift}" if shift else name


def _plain(value: Any) -> Any:
    """Return a user's attribute as JSON can hold it: arrays as lists, and other objects as text."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind not in "mM":
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value if isinstance(value, str | int | float | None) else str(value)


def _encode_family(family: Any) -> dict[str, Any]:
    """Keep a description always, and the arguments if the class is ours and they are numbers."""
    encoded: dict[str, Any] = {"description": str(family)}
    if type(family).__module__ in _OURS:
        given = {name: value for name, value in arguments_of(family).items() if value is not None}
        if all(isinstance(value, np.ndarray) for value in given.values()):
            arguments = {name: value.tolist() for name, value in given.items()}
            arguments |= {"edge": True} if getattr(family, "edge", False) else {}
            encoded |= {"class": type(family).__name__, "arguments": arguments}
    return encoded


def _decode_family(encoded: dict[str, Any], base: Any) -> Any:
    if "class" not in encoded:
        return encoded["description"]
    # A file may name only one of our own classes.
    ours = {each.__name__: each for each in base.__subclasses__() if each.__module__ in _OURS}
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
