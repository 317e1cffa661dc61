"""A basis is anything that gives q by sex, age and year.

`basis` says what all kinds share, and `scheduled`, `standard` and `law` have one kind each. `reading`, `improvements`,
`cohorts`, `empty_cells` and `answers` read a standard table from its files.
"""
