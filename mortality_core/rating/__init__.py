"""Rating factors: how each life's mortality depends on its health, its pension's size and the like.

`candidates` finds the factors in the records, and `cells` sums the records by them. `factors` and `model` say what is
fitted, `fitting` fits it, and `selection` recommends a set. `evidence` has the tables that defend it, `rates` makes it
a basis, and `analysis` takes these steps in order.

See docs/methods.md#rating-factors.
"""
