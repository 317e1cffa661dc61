"""Single cells and labels: numbers, ages, periods, sexes and the words for them."""
