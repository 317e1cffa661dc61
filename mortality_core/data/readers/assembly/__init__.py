"""The fields of all tables, put together as one MortalityData and checked."""
