"""Methods against each other: ranks, paired differences, and their tests."""
