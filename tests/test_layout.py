"""Imports run one way, and the public names are the documented ones."""

import ast
import re

from harness import ROOT

import wavepos as wp

FLOORS = [
    {"__main__", "cli", "study", "tables"},
    {
        "batch",
        "denoising",
        "fit",
        "storage",
        "plots",
        "results",
        "inference",
        "effort",
        "convergence",
        "noise_check",
    },
    {"steps", "chains"},
    {"model", "blocks", "posterior", "start"},
]


def floor(module):
    return next((index for index, names in enumerate(FLOORS) if module in names), len(FLOORS))


def test_imports_run_one_way():
    for path in (ROOT / "wavepos").rglob("*.py"):
        own = path.relative_to(ROOT / "wavepos").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if own == "__init__" or not isinstance(node, ast.ImportFrom):
                continue
            for alias in node.names:
                package, module = f"{node.module}.{alias.name}".split(".")[:2]
                assert package != "wavepos" or floor(module) >= floor(own), (path, module)
                if own == "kernels":
                    assert package not in ("pymc", "pytensor"), path
                    assert package != "wavepos" or module == "kernels", path


def test_the_api_page_lists_exactly_the_public_names():
    listed = set(re.findall(r"`wp\.(\w+)", (ROOT / "docs" / "api.md").read_text()))
    assert listed == set(wp.__all__)
    assert all(getattr(wp, name).__doc__ for name in listed)
