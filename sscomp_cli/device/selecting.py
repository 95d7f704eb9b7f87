"""Choices in which rounding has no say: among values that are nearly equal, the first wins."""

from torch import Tensor


def first_true(flags: Tensor) -> Tensor:
    """Along the last axis. torch's argmax gives the first of equal values."""
    return flags.byte().argmax(-1)


def first_largest(values: Tensor, tie: float) -> Tensor:
    """Along the last axis, of values that are not negative. Those within the share ``tie`` are equal."""
    return first_true(values >= values.amax(-1, keepdim=True) * (1 - tie))


def first_least(values: Tensor, tie: float, negligible: float) -> Tensor:
    """The same for the least. Values that differ by a ``negligible`` amount are equal too."""
    return first_true(values <= values.amin(-1, keepdim=True) * (1 + tie) + negligible)
