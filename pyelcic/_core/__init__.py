"""The statistics, on arrays. It knows nothing of data frames, formulas or messages."""
