"""General numerical tools: arrays, compiling, blocks on threads, eigenvectors, k-means, principal directions."""
