"""A basis is anything that gives q by sex, age and year. Each module has one kind; `basis` says what they share."""
