"""Pensions and books of them: reading, their value on any basis, and what mortality does to it."""
