"""Generalised estimating equations. A GLM, dropout weights and AIPW are special cases."""
