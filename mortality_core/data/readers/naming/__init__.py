"""What tells one series from another: its population, its sex, or the part of the deaths that it holds."""
