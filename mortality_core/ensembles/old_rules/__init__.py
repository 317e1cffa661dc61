"""The rules that 'auto' stood for in earlier releases.

Stored Studies are replayed with them, so their numbers are fixed.

Both leave out whole years, by the thresholds of `shock_years`. `kept` names years that they must keep all the same.
"""
