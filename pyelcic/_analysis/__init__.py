"""The steps of one analysis, written once for every function and both languages."""
