"""The figures, pages and files that are made from a Study's tables."""
