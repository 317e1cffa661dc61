"""Publishers' files that only make sense together. They are laid out as plain tables, and read as any other."""
