"""What a release made public may only be added to. Never write a pinned file again."""

import json

import pytest
from harness import ROOT
from release import interface

# Naming `shifts` asks for exact posteriors, so leaving it out has to be told from passing 1.
NEW_DEFAULTS = {"0.1.0": ["/names/denoise/shifts/default was 1 and is None"]}


def losses(pinned, current, path=""):
    if not isinstance(pinned, dict):
        return [] if pinned == current else [f"{path} was {pinned} and is {current}"]
    lost = [f"{path}/{name} is gone" for name in pinned.keys() - current.keys()]
    for name in pinned.keys() & current.keys():
        lost += losses(pinned[name], current[name], f"{path}/{name}")
    required = [
        name
        for name in current.keys() - pinned.keys()
        if isinstance(current[name], dict)
        and current[name].get("default") == "required"
        and not str(current[name]["place"]).startswith("VAR")
    ]
    return lost + [f"{path}/{name} is new and required" for name in required]


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/releases/*.json")), ids=lambda p: p.stem)
def test_a_released_interface_is_still_there(path):
    assert losses(json.loads(path.read_text()), interface()) == NEW_DEFAULTS.get(path.stem, [])


def test_a_loss_a_change_and_a_new_demand_are_seen():
    argument = {"place": 0, "default": "required"}
    pinned = {"fit": {"y": argument}, "load": {}}
    assert len(losses(pinned, {"fit": {"y": argument | {"place": 1}, "x": argument}})) == 3
