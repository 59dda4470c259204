"""Simulations of what goes beyond the paper. `python -m validation.studies [table ...]`."""
