"""What python-calamine does not tell of a workbook, found by a short scan of each format.

The library gives an error value, and a formula with no saved value, as an empty cell. In the zipped formats the scan
turns those cells into text before the library reads them; in xls it gives their places. The scans also refuse a sheet
with a stray value in a far corner, for which the library would allocate every cell up to it.
"""

# How the binary formats, xls and xlsb, store an error.
ERROR_OF_CODE = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}
OTHER_ERROR = "#ERROR!"
