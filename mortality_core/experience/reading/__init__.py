"""From files of policies or pensioners to `Lives`. No message or note quotes a cell, other than a status or a sex.

columns    the ordinary reader's sheets, as columns under their header
roles      what each column holds
dates      days from every spelling
statuses   who died, and their sex
read       all of it together; `experience.faults` then sorts out the rows
"""
