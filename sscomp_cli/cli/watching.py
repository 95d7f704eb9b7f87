"""Running a fit so that its progress shows, and Ctrl-C ends it at once."""

import contextvars
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from sscomp_cli.system.activity import WATCHED, Activity
from sscomp_cli.system.console import duration, say, status_line

Result = TypeVar("Result")
_QUIET_SECONDS = 1.0  # work that ends sooner shows no progress
_REDRAW_SECONDS = 0.1


def watched(work: Callable[[], Result]) -> Result:
    """Do the work on a thread of its own, and show its progress.

    The main thread stays free for Ctrl-C, since Python sees no signal while it waits
    for compiled code.
    """
    activity = Activity()
    context = contextvars.copy_context()
    context.run(WATCHED.set, activity)
    started = time.monotonic()
    try:
        outcome = ThreadPoolExecutor(1).submit(lambda: context.run(work))
        if wait([outcome], _QUIET_SECONDS).not_done:
            with status_line() as show:
                while wait([outcome], _REDRAW_SECONDS).not_done:
                    show(_status(activity, time.monotonic() - started))
    except KeyboardInterrupt:
        say("\nInterrupted. Nothing was written.")
        os._exit(130)  # an orderly exit would wait for the work
    return outcome.result()


def _status(activity: Activity, seconds: float) -> str:
    share_done = activity.share_done
    if share_done is None:
        return f"{activity.title} ({duration(seconds)})"
    return f"{activity.title}: {share_done:.0%} ({duration(seconds)})"
