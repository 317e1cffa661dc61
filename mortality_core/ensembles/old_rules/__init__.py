"""What 'auto' stood for in earlier releases. Stored Studies are replayed with these, so their numbers must not change.

Both leave out whole years, by the thresholds of `shock_years`. `kept` names years that they must keep all the same.
"""
