"""The kinds of input that a user can bring, and the one path by which each is read."""
