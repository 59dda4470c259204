"""Timings beside peers. `python -m benchmarks [case ...]` rewrites docs/performance.md."""
