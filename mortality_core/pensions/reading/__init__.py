"""Reading a book of policies, and a curve of interest rates.

`mortality_core.rows` finds the tables, and reads their dates, numbers and labels. What they mean is here.

answers       a book's roles, and what a user can tell its reader
vocabulary    the words for a book's terms
phrases       one cell or header as a frequency, a rate or a period
looks         what a column's values look like, whatever its header
headers       the role that a header names
draft         a table's roles while they are worked out
proposals     the roles that the values support; `money` tells amounts from their totals, and `events` judges dates
roles         each column's role, and the question on them; `unused` accounts for the columns that have none
table         one table while it is read: its faults, its numbers and its labels
terms         each row's terms, from `frequencies`, `amounts`, `increases`, `statuses`, `starts`, `spouses`,
              `timings`, `forms` and `remarks`
repeats       the lives that stand in several rows
summaries     the rows that hold a total or a remark
book          all of a book together
curve         a curve
"""
