"""Fetching data from their publishers. Nothing here runs unless a user asks for it.

A publisher is a module with a `SOURCE`, named in `catalogue.py`. Its replies go through the ordinary reader.
"""
