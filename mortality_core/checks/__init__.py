"""The judge of results. A warning says that a number is unsafe, by about how much, and what to do; all else is a note.

A check is a function that returns a finding or None. It stands beside the `FindingKind` that it finds, under a
decorator of `subjects.py` that says which results it is asked about. `judge.py` asks the checks.
`contests.py` judges a backtest's folds and rankings.
"""
