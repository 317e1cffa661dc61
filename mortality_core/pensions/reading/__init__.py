"""Reading a book of policies, and a curve of interest rates."""
