"""The targets that we know we miss, each with the worst result that still passes.

A row that is listed here is still printed as missed, and its target stays as it is. The list lets `make bench` tell a
new fault from an old shortfall. The limit of a time leaves about a quarter for the noise of timing. The limit of an
accuracy is just below the result, since that repeats exactly.
"""

KNOWN_MISSES: dict[str, float] = {
    # Times
    "AGCSC, 480 faces, 392 rounds: the plain one over ours": 1.1,
    "`auto` on `clinc150`, over k-means": 3.4,
    "`auto` on `clinc150`, over UMAP": 3.4,
    "Merging and naming as a whole command, over the fit as one": 0.43,
    "Four blobs of 5,000 × 2: `-k auto`, which finds 4, over `-k 4`": 6.2,
    "Four blobs of 5,000 × 2: `-k 2..8`, which finds 4, over `-k 4`": 5.9,
    # Times that meet their targets in some runs only
    "OMP, 6,000 digits × 500, k 10: the plain loop over ours": 35,
    "`auto` with k on embeddings, over version 0.4.0": 2,
    # Accuracies
    "`auto` on `tables`": 80,
    "`-k auto` within 30%": 11,
    "`benchmark`, with k: ARI × 100 with the classes": 71.2,
    "`benchmark`, without k: ARI × 100 with the classes": 58.9,
    "`embeddings`, without k: ARI × 100 with the classes": 52.2,
    "Strays in 7 real sets: area under the ROC curve": 0.85,
}
