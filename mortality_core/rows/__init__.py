"""What the readers of tables with one row for each policy, member or rate have in common."""
