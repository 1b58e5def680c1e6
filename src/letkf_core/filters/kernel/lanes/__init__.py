"""The compiled algebra, in which each lane of a vector takes another point.

Arrays are `(batch, row, column, lane)`, and entry n of a list of points is in lane `n % LANES` of
batch `n // LANES`. Padding only ever adds exact zeros to a sum, so a point's bits do not depend on
the points beside it.
"""
