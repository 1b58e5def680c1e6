"""A JAX function of one column, as machine code that takes a different column in each SIMD lane.

XLA makes one pass over the globe for each few operations, and cannot fill its vectors along the
short axes of levels and bands. Here the function is unrolled into operations on single numbers,
so a column stays in the registers throughout. That makes jcm's physics several times as fast.
"""
