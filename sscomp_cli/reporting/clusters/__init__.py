"""The page that shows what the clusters of one fit hold."""
