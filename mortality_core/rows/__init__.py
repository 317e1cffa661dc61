"""What the readers of records, books, curves and standard tables have in common.

Each of those readers keeps its roles, the words that only it knows, and what its columns mean. The rest is here. The
rows may be personal data, so no message or note quotes a cell, other than a status or a sex.

answers         what a user can tell a reader, and how a reader asks
files           from files and DataFrames to listings; `large_files` reads a column at a time
headers         finding the header of a sheet
fixed_width     a printed report, whose cells are known by their places
legends         titles, footnotes, and what a file says that its codes mean
columns         a `Listing`, and its `Column`s
roles           the roles that a user gives to columns, and the notes on what was read
numbers         a column as numbers
dates           a column as days; `date_spellings` reads one cell, and `calendar` counts days
placeholders    the dates that stand for no date
labels          a column as labels, or as groups
statuses        a column as statuses, which say who died
sexes           a column as sexes
contents        what a column holds, by its values alone
doubts          questions that need not stop a reading
understood      what a reading settled, in the form of answers
words           matching words, and those for yes and no, units and months
vocabulary      what the columns about a life are called, and its statuses
"""
