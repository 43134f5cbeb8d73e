"""Fetching over HTTP from servers that may be busy, broken or out of reach."""

import random
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry

from hingescreen.download.connections import Pace, describe_error, describe_status, open_session
from hingescreen.errors import NetworkError
from hingescreen.structures.compression import MAX_DECOMPRESSED_BYTES

_Content = TypeVar("_Content")

_ABSENT = (404, 410)
_WORTH_RETRYING = (408, *range(500, 600))
_PROBE_SECONDS = 3.0
_SECONDS_BETWEEN_PROBES = 60.0
_LONGEST_RETRY_WAIT = 30.0
_PATIENCE_A_RETRY = 180.0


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

    @property
    def patience(self) -> float:
        """For how many seconds a server that refuses or fails is waited for."""
        return self.retries * _PATIENCE_A_RETRY


class AbsentError(Exception):
    """The server says that it has no such file."""


class TransferError(Exception):
    """A failure that may pass, and so says nothing about whether the file exists."""


class _PausedError(Exception):
    """The server is to be left alone for now."""


class _FailedProbe(NamedTuple):
    time: float
    cause: str


class Client:
    """Connections shared by threads, with a memory of which servers are busy or out of reach."""

    def __init__(self, servers: Servers) -> None:
        self.servers = servers
        self._session = open_session(servers.connections)
        self._paces: dict[str, Pace] = {}
        self._unreachable: dict[str, _FailedProbe] = {}

    def close(self) -> None:
        self._session.close()

    @property
    def saw_recovery(self) -> bool:
        """Whether a server has come back, so that what failed meanwhile may now succeed."""
        return any(pace.has_recovered for pace in self._paces.values())

    def probe(self, urls: Iterable[str]) -> None:
        """Try all servers at once, so that a missing network costs one short wait and no more."""
        with ThreadPoolExecutor() as pool:
            list(pool.map(self._probe, set(map(origin, urls))))

    def require_any(self, urls: Sequence[str]) -> None:
        """Raise ``NetworkError`` if none of these servers answered its last probe."""
        servers, unreachable = dict.fromkeys(map(origin, urls)), self._unreachable.copy()
        if all(server in unreachable for server in servers):
            causes = dict.fromkeys(unreachable[server].cause for server in servers)
            raise NetworkError(
                f"No download server can be reached: {', '.join(servers)}. {' '.join(causes)} "
                "Check the network and the proxy, or give the files as `structures`."
            )

    def get(self, urls: Sequence[str], read: Callable[[bytes], _Content]) -> _Content:
        """``read`` a file from the first address that gives it. It is absent only if all say so.

        A body for which ``read`` raises ``ValueError`` is fetched again. A busy server is passed
        over, and waited for only when no other has the file.
        """
        started, left, failures = time.monotonic(), list(dict.fromkeys(urls)), []
        while left:
            url = min(left, key=lambda url: self._pace(url).remaining)
            try:
                self._wait_for(url, started)
                return self._fetch(url, read)
            except _PausedError:
                continue
            except TransferError as error:
                failures.append(str(error))
            except AbsentError:
                pass
            left.remove(url)
        if failures:
            raise TransferError(" ".join(dict.fromkeys(failures)))
        raise AbsentError(f"There is no file {' or '.join(urls)}.")

    def _pace(self, url: str) -> Pace:
        server = origin(url)
        return self._paces.setdefault(server, Pace(server))

    def _wait_for(self, url: str, started: float) -> None:
        """Return when the server can be asked, unless that would take too long."""
        pace = self._pace(url)
        failed = self._unreachable.get(pace.server)
        if failed and time.monotonic() > failed.time + _SECONDS_BETWEEN_PROBES:
            self._unreachable[pace.server] = failed._replace(time=time.monotonic())
            self._probe(pace.server)
        if pace.server in self._unreachable:
            raise TransferError(f"{pace.server} cannot be reached.")
        while remaining := pace.remaining:
            since = min(started, pace.trouble_since or started)
            if time.monotonic() + remaining > since + self.servers.patience:
                raise TransferError(
                    f"{pace.server} {pace.cause} `retries` allows "
                    f"{self.servers.patience / 60:.0f} minutes of waiting, which is not enough."
                )
            pace.wait()

    def _fetch(self, url: str, read: Callable[[bytes], _Content]) -> _Content:
        # urllib3's own retries end with the headers, and so would miss a short or wrong body.
        pace = self._pace(url)
        for attempt in range(self.servers.retries + 1):
            if attempt:
                time.sleep(min(2.0 ** min(attempt, 10) / 8, _LONGEST_RETRY_WAIT) * _jitter())
            if not pace.take_turn():
                raise _PausedError
            sent_at, may_be_gone = time.monotonic(), False
            try:
                with self._session.get(url, stream=True, timeout=self.servers.timeout) as response:
                    status, retry_after = response.status_code, _retry_after(response)
                    content = read(_body(response)) if status == requests.codes.ok else None
            except requests.RequestException as error:
                cause, may_be_gone = describe_error(error), True
                continue
            except ValueError as error:
                cause = str(error)
                continue
            if status == requests.codes.ok or status in _ABSENT:
                pace.note_answer()
                if content is None:
                    raise AbsentError(url)
                return content
            if status == requests.codes.too_many or (retry_after and status in _WORTH_RETRYING):
                pace.note_refusal(sent_at, retry_after, status)
                raise _PausedError
            cause = describe_status(status)
            if status not in _WORTH_RETRYING:
                raise TransferError(f"{url}: {cause}")
        pace.note_failure(sent_at)
        if may_be_gone:
            self._probe(pace.server)
        raise TransferError(f"{url}: {cause}")

    def _probe(self, server: str) -> None:
        for _ in range(2):
            try:
                answer = self._session.head(
                    server, timeout=min(self.servers.timeout, _PROBE_SECONDS)
                )
                if answer.status_code == requests.codes.proxy_authentication_required:
                    cause = describe_status(answer.status_code)
                    continue
            except requests.ReadTimeout:
                pass  # It is there, and the download will tell what is wrong.
            except requests.RequestException as error:
                cause = describe_error(error)
                continue
            self._unreachable.pop(server, None)
            return
        self._unreachable[server] = _FailedProbe(time.monotonic(), cause)


def origin(url: str) -> str:
    """The scheme, host and port of an address."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}"


def join(folder_url: str, name: str) -> str:
    """The address of ``name`` in a folder, whether or not that ends in a slash."""
    return f"{folder_url.rstrip('/')}/{name}"


def _jitter() -> float:
    return random.uniform(0.5, 1.0)


def _retry_after(response: requests.Response) -> float:
    """The pause that the server asks for, in seconds or as a date, or else 0."""
    with suppress(InvalidHeader):
        return Retry().get_retry_after(response.raw) or 0.0
    return 0.0


def _body(response: requests.Response) -> bytes:
    body = bytearray()
    for chunk in response.iter_content(1 << 16):
        body += chunk
        if len(body) > MAX_DECOMPRESSED_BYTES:
            raise ValueError(
                f"The answer is over the limit of {MAX_DECOMPRESSED_BYTES >> 20:,} MiB."
            )
    return bytes(body)
