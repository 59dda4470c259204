"""A fit handed over as the same model in statsmodels or lifelines."""
