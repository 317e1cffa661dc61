"""Why the value of a book moved between two dates. See docs/year-end.md."""
