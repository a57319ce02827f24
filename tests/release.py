"""Describes the public interface as JSON. ``python tests/release.py`` prints it at a release."""

import argparse
import inspect
import json
import warnings
from unittest import mock

import numpy as np

import wavepos as wp
from wavepos.cli import main

Y = np.array([1.9, 0.7, 2.6, 4.4, 3.1, np.nan, 1.2, 0.4, 2.2, 1.0, 3.3, 0.8])
FITS = {
    "default": {},
    "shifts": {"shifts": 2},
    "ram": {"sampler": "ram"},
    "BetaPrior": {"prior": wp.BetaPrior()},
    **{
        f"{name}Noise": {"noise": getattr(wp, f"{name}Noise")()}
        for name in ("Exponential", "Gamma", "HalfNormal", "Lognormal", "Lomax")
    },
}


def signature(function):
    """Each argument's place, or that it has none, and its default."""
    return {
        name: {
            "place": place if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.name,
            "default": "required" if each.default is each.empty else repr(each.default),
        }
        for place, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def describe(thing):
    if inspect.ismodule(thing):
        return {name: describe(getattr(thing, name)) for name in thing.__all__}
    if inspect.isfunction(thing):
        return signature(thing)
    if not inspect.isclass(thing):
        return {}
    ours = [each for each in thing.__mro__ if each.__module__.startswith("wavepos")]
    names = {name for each in ours for name in vars(each) if name == "__init__" or name[0] != "_"}
    return {name: describe(getattr(thing, name)) for name in names}


def flags():
    parsers = []

    def capture(parser, *_):
        parsers.append(parser)
        raise SystemExit

    with mock.patch.object(argparse.ArgumentParser, "parse_args", capture):
        try:
            main([])
        except SystemExit:
            return options(parsers[0])


def options(parser):
    found = {}
    for action in parser._actions:
        if isinstance(action.choices, dict) and not action.option_strings:
            found |= {name: options(each) for name, each in action.choices.items()}
            continue
        for flag in action.option_strings or [action.dest]:
            found[flag] = {"nargs": action.nargs} | dict.fromkeys(action.choices or (), True)
    return found


def results():
    found = {}
    for name, given in FITS.items():
        with warnings.catch_warnings(action="ignore"):
            fit = wp.denoise(
                Y, draws=8, tune=8, max_sweeps=0, random_seed=0, progressbar=False, **given
            )
        found[name] = {
            group: {key: list(each.dims) for key, each in fit.idata[group].data_vars.items()}
            for group in ("posterior", "sample_stats", "observed_data")
        }
    attributes = {
        "posterior": fit.idata.posterior.attrs,
        "to_frame": fit.to_frame().columns,
        "noise_check": vars(fit.noise_check),
        "WaveletBasis": [name for name in vars(wp.WaveletBasis(8)) if name[0] != "_"],
    }
    return found | {name: dict.fromkeys(each, True) for name, each in attributes.items()}


def interface():
    return {"names": describe(wp), "flags": flags(), "results": results()}


if __name__ == "__main__":
    print(json.dumps(interface(), sort_keys=True))
