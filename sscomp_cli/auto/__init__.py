"""The parts of `auto`: its candidate graphs, their score, and the number of clusters."""
