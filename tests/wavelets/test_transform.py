"""The transform in PyTensor's disk cache."""

from pathlib import Path

import pytensor.tensor as pt
import pytest
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key

import wavepos as wp


@pytest.mark.parametrize("edited", [b"def synthesize(", b"def _numba_transform("])
def test_the_cache_key_changes_with_the_source(monkeypatch, edited):
    node, read = wp.WaveletBasis(8).synthesize(pt.vector()).owner, Path.read_bytes

    def key():
        return numba_funcify_and_cache_key(node.op, node=node)[1]

    before = key()
    assert key() == before
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path).replace(edited, b"def other("))
    assert key() != before
