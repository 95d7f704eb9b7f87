"""The page and the plot that show what the clusters of one fit hold."""

from collections.abc import Sequence
from typing import NamedTuple


class Commands(NamedTuple):
    """The commands that the page shows, word by word. Its script quotes them.

    A fit from Python has none, and its page gives the call of `revised` instead.
    """

    repeating: Sequence[str] = ()
    correcting: Sequence[str] = ()  # the page adds the edits
