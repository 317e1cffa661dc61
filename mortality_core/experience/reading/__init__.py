"""From files of policies or pensioners to `Lives`. No message or note quotes a cell, other than a status or a sex.

`mortality_core.rows` finds the tables, and reads their dates, numbers and labels. What they mean as records is here.

answers    the roles, and what a user can tell the reader
roles      what each column holds, by an answer or by its header
guesses    what a column seems to hold, by its cells
set_aside  the doubts about columns that get no role
other_rows the rows that are no record, such as totals
amounts    each row's amount, and its period
spells     each row's birth, entry, exit and death
read       all of it together; `experience.faults` then sorts out the rows
"""
