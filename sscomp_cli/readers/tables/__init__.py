"""Files with a row per point and a column per feature."""
