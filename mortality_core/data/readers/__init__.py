"""The reader, which turns files as people have them into MortalityData, in six steps.

    bytes to grids    formats/: one module for each kind of file gives `Sheet`s
    tables found      tables: blocks of numbers along a run of ages, with the headers and titles above them
    roles scored      columns: which labels each number has; measures: what it counts, and in what unit
    named             populations: what tells one series from another
    data              assemble
    check             check: does it look like mortality?

A user's recipe stands in for the second step and the labels of the third. docs/formats.md has the rules.
"""
