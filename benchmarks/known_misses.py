"""The targets that we know we miss, each with the worst result that still passes.

A row that is listed here is still printed as missed, and its target stays as it is. The list lets `make bench` tell a
new fault from an old shortfall. The limit of a time leaves about a quarter for the noise of timing. The limit of an
accuracy is just below the result, since that repeats exactly.
"""

KNOWN_MISSES: dict[str, float] = {}
