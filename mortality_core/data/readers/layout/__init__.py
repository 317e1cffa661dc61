"""The tables in a sheet, and where their ages, years, sexes, names and values stand."""
