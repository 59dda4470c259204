"""Cox, ordinal and quantile fits against R's, on seeded awkward data."""
