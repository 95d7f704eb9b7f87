"""The way from a user's file to labels: read, features, fill, reduce, cluster; the fitted whole, and its file."""
