"""From records to exposure, actual against expected, and a portfolio's own table."""
