"""The dashboard's behaviour: controls write the address, which gives a Study, whose results are drawn as cards.

No name here is public, but the keys of an address are.
"""
