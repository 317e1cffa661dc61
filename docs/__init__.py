"""The manual, and the scripts that keep its tables and pictures current."""
