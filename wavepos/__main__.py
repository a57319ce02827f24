"""Runs the command as ``python -m wavepos``."""

import sys

from wavepos.cli import main

if __name__ == "__main__":
    sys.exit(main())
