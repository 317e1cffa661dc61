"""A basis as one file, which gives the same values in every later release.

`file` writes and checks the archive, `layers` turns each kind of basis into numbers and back, `frozen` does that for a
forecast, and `flat` writes the rates for a valuation system. docs/formats.md#saved-bases describes the format.
"""
