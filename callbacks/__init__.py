"""Controls -> address -> Study -> results -> cards. No name here is public, but the keys of an address are."""
