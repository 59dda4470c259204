"""The statistics, on NumPy and SciPy arrays alone. A leading axis runs over candidates."""
