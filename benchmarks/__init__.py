"""Benchmarks. Run all with ``python -m benchmarks``, or name some."""
