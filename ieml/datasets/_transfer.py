"""A resumable HTTP download, with retries and exponential backoff."""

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
_MAX_WAIT = 600  # seconds that a server may ask us to wait
_MAX_WAIT_WITH_FALLBACK = 4
_TIMEOUTS = (10, 60)  # seconds to connect, and between two bytes
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)


class _IncompleteResponse(requests.ConnectionError):
    """The response did not hold the rest of the file."""


def download(url: str, file: str, title: str, *, has_fallback: bool = False) -> bool:
    """Write a URL's content to a file, and retry after transient errors.

    Each retry continues where the last one stopped, if the server allows. The backoff starts again
    whenever an attempt gets further than any before. A caller that ``has_fallback`` can turn to
    another host, so only one short retry is made.

    Returns whether the server marked the end of the file. If it only closed the connection, a file
    that was cut short looks the same as a whole one.
    """
    waits = WAITS[:1] if has_fallback else WAITS
    max_wait = _MAX_WAIT_WITH_FALLBACK if has_fallback else _MAX_WAIT
    # The delay keeps hundreds of small files from each flashing a bar.
    bar = tqdm(desc=title, unit="B", unit_scale=True, delay=1, leave=False)
    with Path(file).open("wb") as stream, bar:
        transfer = _Transfer(url, stream, bar)
        failures = 0
        most_bytes = 0
        while True:
            try:
                transfer.attempt()
                return transfer.size is not None or transfer.is_chunked
            except requests.RequestException as error:
                if stream.tell() > most_bytes:
                    most_bytes = stream.tell()
                    failures = 0
                if failures == len(waits) or not _is_transient(error):
                    raise
                wait = max(waits[failures], _retry_after(error.response))
                if wait > max_wait:
                    raise OSError(f"the server asks to come back in {wait:.0f} s") from error
            bar.write(f"{title}: trying {urlparse(url).netloc} again in {wait:.0f} s", sys.stderr)
            time.sleep(wait)
            failures += 1


class _Transfer:
    """The bytes that have arrived, and what is needed to ask for the rest."""

    def __init__(self, url: str, stream: BinaryIO, bar: tqdm) -> None:
        self.url = url
        self.stream = stream
        self.bar = bar
        self.version: str | None = None  # the ETag or Last-Modified header
        self.size: int | None = None
        self.resumable = False
        self.is_chunked = False  # such a response ends with a mark, which requests checks

    def attempt(self) -> None:
        """Make one request, and keep whatever arrives."""
        start = self.stream.tell() if self.resumable else 0
        headers = {"Accept-Encoding": "identity"}  # ranges count the bytes as they are sent
        if start:
            headers["Range"] = f"bytes={start}-"
            if self.version:
                headers["If-Range"] = self.version  # the server sends a changed file in full
        with requests.get(self.url, headers=headers, stream=True, timeout=_TIMEOUTS) as response:
            if response.status_code in (206, 416):  # partial content, or range not satisfiable
                self._check_range(response, start)
            else:
                response.raise_for_status()
                self._restart(response)
            self.is_chunked = "chunked" in response.headers.get("Transfer-Encoding", "").lower()
            for chunk in response.iter_content(1 << 16):
                self.bar.update(self.stream.write(chunk))
        if self.size is not None and self.stream.tell() < self.size:
            raise _IncompleteResponse(f"only {self.stream.tell()} of {self.size} bytes arrived")

    def _check_range(self, response: requests.Response, start: int) -> None:
        """Check that a partial response starts at ``start``, in a file of the same size."""
        header = response.headers.get("Content-Range", "")
        match = re.fullmatch(r"bytes (?P<first>\d+)-\d+/(?P<size>\d+|\*)", header)
        size = int(match["size"]) if match and match["size"] != "*" else self.size
        starts_right = start > 0 and match is not None and int(match["first"]) == start
        same_size = self.size is None or self.size == size
        if not (starts_right and same_size):
            self.resumable = False
            raise _IncompleteResponse("the server sent another range than was asked for")
        self.size = size

    def _restart(self, response: requests.Response) -> None:
        self.stream.seek(0)
        self.stream.truncate()
        tag = response.headers.get("ETag", "")
        length = response.headers.get("Content-Length", "")
        # If-Range takes no weak tag, which starts with W/.
        self.version = tag if tag.startswith('"') else response.headers.get("Last-Modified")
        self.resumable = response.headers.get("Content-Encoding", "identity") == "identity"
        self.size = int(length) if self.resumable and length.isdecimal() else None
        self.bar.total = self.size
        self.bar.n = 0


def _is_transient(error: requests.RequestException) -> bool:
    """Whether a later try could succeed: not after a missing file or a bad certificate."""
    if isinstance(error, requests.HTTPError):
        return error.response is not None and error.response.status_code in _TRANSIENT_STATUSES
    broken = requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError
    return isinstance(error, broken) and "CERTIFICATE_VERIFY_FAILED" not in str(error)


def _retry_after(response: requests.Response | None) -> float:
    """The seconds that ``Retry-After`` asks for, as a number or a date; 0 without a valid one."""
    value = "" if response is None else response.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        date = parsedate_to_datetime(value)
    except ValueError:
        return 0.0
    return (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
