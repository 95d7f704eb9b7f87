"""Representations: each point as a combination of the others. Arrays in, arrays out."""
