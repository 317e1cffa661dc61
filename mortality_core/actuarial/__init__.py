"""Bases, life tables and their closure, values and stresses."""
