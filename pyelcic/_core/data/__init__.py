"""The arrays of one analysis: rows, units, columns and the terms that they make."""
