"""Downloads with progress, time-outs and limits. Callers check the content before they store any."""

import http.client
import ssl
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path

from sscomp_cli.errors import MissingDataError
from sscomp_cli.system.console import duration, progress, say

TIMEOUT = 20.0  # seconds of silence
PAUSES = (1.0, 3.0)  # before each further try
_LONGEST_WAIT = 120
_TLS_DROPPED = ssl.SSLEOFError | ssl.SSLZeroReturnError | ssl.SSLSyscallError  # a bad certificate would not pass
_PIP_TIMEOUT = 600
_MAX_BYTES = 2**30


def is_url(source: str) -> bool:
    return source.startswith(("http://", "https://"))


class _PassingError(MissingDataError):
    """A failure that may not happen again."""

    def __init__(self, message: str, wait: float = 0) -> None:
        super().__init__(message)
        self.wait = wait  # the seconds that the server asked for


def download(url: str) -> bytes:
    for pause in PAUSES:
        try:
            return _download_once(url)
        except _PassingError as error:
            if error.wait > _LONGEST_WAIT:
                raise MissingDataError(f"{error}, and asks to be tried again in {duration(error.wait)}") from None
            say(f"{error}. Trying again in {max(pause, error.wait):.0f} s.")
            time.sleep(max(pause, error.wait))
    return _download_once(url)


def _retry_after(header: str) -> float:
    """It holds a number of seconds, or a date."""
    if header.strip().isdecimal():
        return float(header)
    date = parsedate_tz(header)
    return max(0, mktime_tz(date) - time.time()) if date else 0


def _download_once(url: str) -> bytes:
    content = bytearray()
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT) as response:
            promised = int(response.headers.get("Content-Length") or 0)
            with progress(f"Downloading {url.rsplit('/', 1)[-1]}", promised or None) as advance:
                while chunk := response.read(2**16):
                    content += chunk
                    advance(len(chunk))
                    if max(promised, len(content)) > _MAX_BYTES:
                        raise MissingDataError(f"{url} is over 1 GB, so it is not this data set")
    except urllib.error.HTTPError as error:
        hint = "; a proxy or the host may be blocking it" if error.code in (401, 403, 407) else ""
        message = f"{url} answered HTTP {error.code} ({error.reason}){hint}"
        if error.code in (408, 429) or error.code >= 500:
            raise _PassingError(message, _retry_after(error.headers.get("Retry-After", ""))) from None
        raise MissingDataError(message) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        is_passing = isinstance(reason, TimeoutError | ConnectionError | http.client.IncompleteRead | _TLS_DROPPED)
        raise (_PassingError if is_passing else MissingDataError)(f"{url} could not be read ({reason})") from None
    if len(content) < promised:
        raise _PassingError(f"{url} was truncated after {len(content):,} of {promised:,} bytes")
    return bytes(content)


def download_wheel(requirement: str) -> bytes:
    """A wheel from whichever package index pip is set up for. Nothing of it is installed or run."""
    with tempfile.TemporaryDirectory() as folder:
        options = [
            "--no-deps",
            "--only-binary=:all:",
            "--ignore-requires-python",
            "--no-input",
            "--retries=1",
        ]
        command = [sys.executable, "-m", "pip", "download", *options, "--dest", folder, requirement]
        try:
            finished = subprocess.run(command, capture_output=True, text=True, timeout=_PIP_TIMEOUT, check=False)
        except subprocess.TimeoutExpired:
            raise MissingDataError(f"pip download {requirement} timed out") from None
        for wheel in Path(folder).glob("*.whl"):
            return wheel.read_bytes()
    last_line = finished.stderr.strip().rpartition("\n")[2]
    raise MissingDataError(f"pip download {requirement} failed ({last_line})")
