"""Arrays in, arrays out. The compiled kernels live here."""
