"""Empirical likelihood: the ratio at zero for a batch of equations."""
