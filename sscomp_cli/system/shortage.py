"""Telling a lack of memory from the errors that libraries disguise it as."""

import errno
import re

_SIGNS = re.compile(
    r"(?i)(cannot|can't|unable to|failed to|could not) (allocate|map|mmap)|allocation failed|(out of|insufficient|not "
    r"enough) memory|bad_alloc|can't start new thread|failed to (launch|spawn) \w* ?thread|pthread_create|alloc_failed"
)


def is_out_of_memory(error: BaseException) -> bool:
    """Whether this very error says so, whatever caused it."""
    is_named = isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM
    return is_named or bool(_SIGNS.search(str(error)))


def raise_if_out_of_memory(error: BaseException) -> None:
    """Call this before blaming a file or a missing package for the error."""
    cause: BaseException | None = error
    while cause is not None:
        if is_out_of_memory(cause):
            raise MemoryError(str(cause)) from None
        cause = cause.__cause__ or cause.__context__
