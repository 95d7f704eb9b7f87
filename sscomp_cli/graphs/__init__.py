"""From coefficients to clusters: affinity, spectrum, collapse, partition, and choosing among graphs."""
