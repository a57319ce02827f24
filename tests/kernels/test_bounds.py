"""The kernels run without bounds checks, so every kind of fit is also run with them."""

import os
import subprocess
import sys

import pytest
from harness import ROOT


@pytest.mark.slow
@pytest.mark.thorough
def test_no_fit_reads_or_writes_out_of_bounds():
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "tests/kernels/checked_fits.py"],
        cwd=ROOT,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
