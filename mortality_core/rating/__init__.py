"""Rating factors: how each life's mortality depends on its health, its pension's size and the like.

`names` and `candidates` find the factors in the records, and `cells` sums the records by them. `factors` and `model`
say what is fitted, `fitting` fits it, and `selection` recommends a set. `evidence` has the tables that defend it,
`doubts` its warnings, and `rates` makes it a basis. `analysis` takes these steps in order.

See docs/methods.md#rating-factors.
"""
