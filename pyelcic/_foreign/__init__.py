"""Fits from other programs, turned into plug-ins and scored like our own."""
