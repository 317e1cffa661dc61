"""What each field counts and in what unit, by the file's own evidence first and its words second."""
