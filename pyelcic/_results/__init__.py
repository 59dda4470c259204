"""Ranked results: how they are stored, shown and used."""
