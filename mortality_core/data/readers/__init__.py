"""The reader, which turns files as people have them into MortalityData. `read` runs these steps.

    formats/     bytes to grids: one module for each kind of file gives `Sheet`s
    layout/      the tables in a sheet, and the labels of each number
    meaning/     what the numbers count, and in what unit
    naming/      what tells one series from another
    assembly/    the data, and the check that they look like mortality

All of them read single cells with cells/. A user's marks, in recipes/, stand in for the search for tables.
docs/formats.md has the rules.
"""
