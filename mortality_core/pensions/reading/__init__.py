"""Reading a book of policies, and a curve of interest rates.

`mortality_core.rows` finds the tables, and reads their dates, numbers and labels. What they mean is here.

answers       a book's roles, and what a user can tell the two readers
vocabulary    the words for a book's terms
roles         what each column of a book holds
terms         each row's terms, or its fault
book          all of a book together
curve         a curve
"""
