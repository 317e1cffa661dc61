"""The judge of results. A warning says that a number is unsafe, by about how much, and what to do; all else is a note.

`judge.py` lists what is asked of a fit, a forecast and a table, and `contests.py` what is asked of a ranking.
"""
