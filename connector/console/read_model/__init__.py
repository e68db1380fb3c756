"""What the pages look up: a private index of the store, which a background reader keeps up.

Indexes in the store itself would cost every decision something, with or without a console.
"""
