"""What each page looks like. Nothing here computes, and no name here is public."""
