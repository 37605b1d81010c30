"""One HTTP transfer that outlasts a busy server and a broken connection."""

import re
import sys
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlparse

import requests
from tqdm import tqdm

WAITS = (1, 2, 4, 8, 16, 32)  # seconds before each retry
_LONGEST_WAIT = 600  # that a server may ask for
_TIMEOUTS = (10, 60)  # seconds to connect, and of silence
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class _BrokenOff(requests.ConnectionError):
    """The answer was not the rest of the file."""


def download(url: str, file: str, title: str, *, patient: bool = True) -> None:
    """Write a URL's content to a file, and retry faults that may pass.

    Each retry continues where the last one stopped, if the server allows, and the waits start
    anew whenever a try gets further than any before. One who is not ``patient`` has another host
    to turn to, and allows a single short wait.
    """
    waits, longest = (WAITS, _LONGEST_WAIT) if patient else (WAITS[:1], WAITS[2])
    # The delay keeps hundreds of small files from each flashing a bar.
    bar = tqdm(desc=title, unit="B", unit_scale=True, delay=1, leave=False)
    with Path(file).open("wb") as stream, bar:
        transfer, failures, furthest = _Transfer(url, stream, bar), 0, 0
        while True:
            try:
                return transfer.proceed()
            except requests.RequestException as error:
                if stream.tell() > furthest:
                    failures, furthest = 0, stream.tell()
                if failures == len(waits) or not _may_pass(error):
                    raise
                wait = max(waits[failures], _retry_after(error.response))
                if wait > longest:
                    raise OSError(f"the server asks to come back in {wait:.0f} s") from error
            bar.write(f"{title}: trying {urlparse(url).netloc} again in {wait:.0f} s", sys.stderr)
            time.sleep(wait)
            failures += 1


class _Transfer:
    """The bytes that have arrived, and what is needed to ask for the rest."""

    def __init__(self, url: str, stream: BinaryIO, bar: tqdm) -> None:
        self.url, self.stream, self.bar = url, stream, bar
        self.version: str | None = None
        self.size: int | None = None
        self.resumable = False

    def proceed(self) -> None:
        """Make one request, and keep whatever it brings."""
        start = self.stream.tell() if self.resumable else 0
        headers = {"Accept-Encoding": "identity"}  # ranges count the bytes as they are sent
        if start:
            headers["Range"] = f"bytes={start}-"
            if self.version:
                headers["If-Range"] = self.version  # a file that has changed comes whole
        with requests.get(self.url, headers=headers, stream=True, timeout=_TIMEOUTS) as answer:
            if answer.status_code in (206, 416):
                self._check_range(answer, start)
            else:
                answer.raise_for_status()
                self._restart(answer)
            for chunk in answer.iter_content(1 << 16):
                self.bar.update(self.stream.write(chunk))
        if self.size is not None and self.stream.tell() < self.size:
            raise _BrokenOff(f"only {self.stream.tell()} of {self.size} bytes arrived")

    def _check_range(self, answer: requests.Response, start: int) -> None:
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", answer.headers.get("Content-Range", ""))
        size = int(span[2]) if span and span[2] != "*" else self.size
        if not (start and span and int(span[1]) == start and self.size in (None, size)):
            self.resumable = False
            raise _BrokenOff("the server sent another range than was asked for")
        self.size = size

    def _restart(self, answer: requests.Response) -> None:
        self.stream.seek(0)
        self.stream.truncate()
        tag, length = answer.headers.get("ETag", ""), answer.headers.get("Content-Length", "")
        # If-Range takes no weak tag, which starts with W/.
        self.version = tag if tag.startswith('"') else answer.headers.get("Last-Modified")
        self.resumable = answer.headers.get("Content-Encoding", "identity") == "identity"
        self.size = int(length) if self.resumable and length.isdecimal() else None
        self.bar.total, self.bar.n = self.size, 0


def _may_pass(error: requests.RequestException) -> bool:
    """Whether a later try could succeed: not after a missing file or a bad certificate."""
    if isinstance(error, requests.HTTPError):
        return error.response is not None and error.response.status_code in _PASSING_STATUSES
    broken = requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError
    return isinstance(error, broken) and "CERTIFICATE_VERIFY_FAILED" not in str(error)


def _retry_after(answer: requests.Response | None) -> float:
    """The seconds that ``Retry-After`` asks for, as a number or a date; 0 without a valid one."""
    value = "" if answer is None else answer.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        date = parsedate_to_datetime(value)
    except ValueError:
        return 0.0
    return (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
