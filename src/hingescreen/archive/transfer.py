"""Fetching over HTTP from servers that may be busy, broken or out of reach."""

import random
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from hingescreen import __version__
from hingescreen.structures.unpacking import MAX_UNPACKED_BYTES

_Content = TypeVar("_Content")

_ABSENT = (404, 410)
_WORTH_RETRYING = (408, 429, *range(500, 600))
_PROBE_SECONDS = 3.0
_LONGEST_WAIT_SECONDS = 120.0
_FAILURES_TO_GIVE_UP = 50
"""After this many files in a row have failed, a server is taken to be down."""


@dataclass(frozen=True)
class Servers:
    """Where to download from, and how hard to try."""

    entry_urls: tuple[str, ...]
    """Templates with ``{id}``, ``{extended_id}`` and ``{hash}``, tried in order."""
    holdings_urls: tuple[str, ...]
    """Folders of the archive's holdings lists, tried in order."""
    alphafold_url: str
    """AlphaFold DB's prediction API."""
    connections: int
    retries: int
    timeout: float
    """Seconds of silence after which a request has failed."""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Servers":
        return cls(
            entry_urls=tuple(settings["entry_urls"]),
            holdings_urls=tuple(settings["holdings_url"]),
            alphafold_url=settings["alphafold_url"],
            connections=settings["connections"],
            retries=settings["retries"],
            timeout=settings["timeout"],
        )


class AbsentError(Exception):
    """The server says that it has no such file."""


class TransferError(Exception):
    """A failure that may pass, and so says nothing about whether the file exists."""


class Client:
    """Connections shared by threads, with a memory of which servers are down."""

    def __init__(self, servers: Servers) -> None:
        self.servers = servers
        self._unreachable: set[str] = set()
        self._failures_in_a_row: Counter[str] = Counter()
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"hingescreen/{__version__}"
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, HTTPAdapter(pool_maxsize=servers.connections))

    def close(self) -> None:
        self._session.close()

    def probe(self, urls: Iterable[str]) -> None:
        """Try all servers at once, so that a missing network costs one short wait and no more."""
        with ThreadPoolExecutor() as pool:
            list(pool.map(self._probe, set(map(origin, urls))))

    def is_reachable(self, url: str) -> bool:
        return origin(url) not in self._unreachable

    def get(self, url: str, read: Callable[[bytes], _Content]) -> _Content:
        """Fetch ``url`` and ``read`` the body. If that raises ``ValueError``, try again."""
        server = origin(url)
        if server in self._unreachable:
            raise TransferError(f"{server} cannot be reached.")
        if self._failures_in_a_row[server] >= _FAILURES_TO_GIVE_UP:
            raise TransferError(f"{server} keeps failing, and was not asked.")
        failures = 0
        try:
            return self._get(url, read)
        except TransferError:
            failures = self._failures_in_a_row[server] + 1
            self._probe(server)
            raise
        finally:
            self._failures_in_a_row[server] = failures

    def get_first(self, urls: Iterable[str], read: Callable[[bytes], _Content]) -> _Content:
        """A file from the first address that gives it. It is absent only if all say so."""
        failures, absent = [], []
        for url in urls:
            try:
                return self.get(url, read)
            except AbsentError:
                absent.append(url)
            except TransferError as error:
                failures.append(str(error))
        if failures:
            raise TransferError(" ".join(dict.fromkeys(failures)))
        raise AbsentError(f"There is no file {' or '.join(absent)}.")

    def _get(self, url: str, read: Callable[[bytes], _Content]) -> _Content:
        # urllib3's own retries end with the headers, and so would miss a short or wrong body.
        wait = 0.0
        for attempt in range(self.servers.retries + 1):
            time.sleep(min(wait, _LONGEST_WAIT_SECONDS))
            wait = 2.0 ** min(attempt, 10) * random.uniform(0.125, 0.25)
            try:
                with self._session.get(url, stream=True, timeout=self.servers.timeout) as response:
                    if response.status_code == 200:
                        return read(_body(response))
                    if response.status_code in _ABSENT:
                        raise AbsentError(url)
                    cause = f"The server answered {response.status_code}."
                    if response.status_code not in _WORTH_RETRYING:
                        break
                    with suppress(InvalidHeader):
                        wait = max(wait, Retry().get_retry_after(response.raw) or 0)
            except requests.RequestException as error:
                cause = _describe(error)
            except ValueError as error:
                cause = str(error)
        raise TransferError(f"{url}: {cause}")

    def _probe(self, server: str) -> None:
        for _ in range(2):
            try:
                self._session.head(server, timeout=min(self.servers.timeout, _PROBE_SECONDS))
            except (requests.ReadTimeout, requests.exceptions.SSLError):
                return  # It is there, and the download will tell what is wrong.
            except requests.RequestException:
                continue
            return
        self._unreachable.add(server)


def origin(url: str) -> str:
    """The scheme, host and port of an address."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}"


def join(folder_url: str, name: str) -> str:
    """The address of ``name`` in a folder, whether or not that ends in a slash."""
    return f"{folder_url.rstrip('/')}/{name}"


def _body(response: requests.Response) -> bytes:
    body = bytearray()
    for chunk in response.iter_content(1 << 16):
        body += chunk
        if len(body) > MAX_UNPACKED_BYTES:
            raise ValueError(f"The answer is over the limit of {MAX_UNPACKED_BYTES >> 20:,} MiB.")
    return bytes(body)


def _describe(error: requests.RequestException) -> str:
    if isinstance(error, requests.exceptions.SSLError):
        return "No secure connection could be made. Check the machine's certificates."
    # requests reports a stall inside the body as a ConnectionError.
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return "The server stalled."
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "The answer was cut short."
    return f"The connection failed ({type(error).__name__})."
