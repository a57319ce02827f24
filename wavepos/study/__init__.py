"""The simulation study of Sousa and Garcia, with more methods and longer series."""

from wavepos.study.signals import signal, simulate

__all__ = ["signal", "simulate"]
