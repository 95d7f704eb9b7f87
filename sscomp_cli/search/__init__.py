"""Finding each point's strongest neighbours: by screening, in a tree, or in cells."""
