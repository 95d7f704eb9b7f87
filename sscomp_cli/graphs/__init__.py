"""From coefficients to clusters: affinity, spectrum, collapse and partition."""
