"""The simulation study of Sousa and Garcia, with more methods and longer series."""

from wavepos.study.runner import run
from wavepos.study.signals import signal, simulate

__all__ = ["run", "signal", "simulate"]
