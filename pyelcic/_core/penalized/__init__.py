"""Penalised estimating equations along a path of λ."""
