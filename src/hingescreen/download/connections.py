"""The HTTP session, with the machine's proxy and certificates, and a rate limit for each server."""

import logging
import os
import ssl
import threading
import time
from functools import cached_property
from typing import Any

import requests
from requests.adapters import HTTPAdapter

from hingescreen.errors import NetworkError
from hingescreen.release import VERSION


def open_session(connections: int) -> requests.Session:
    """A session that threads can share. It follows ``https_proxy`` and ``no_proxy``."""
    session = requests.Session()
    session.headers["User-Agent"] = f"hingescreen/{VERSION}"
    session.mount("http://", HTTPAdapter(pool_maxsize=connections))
    session.mount("https://", _MachineTrust(pool_maxsize=connections))
    return session


def describe_error(error: requests.RequestException) -> str:
    """The cause of a failed request. It never quotes an address, which may hold a password."""
    if isinstance(error, requests.exceptions.SSLError):
        return (
            "No secure connection could be made. If your site has a certificate authority of its "
            "own, set SSL_CERT_FILE to its certificate."
        )
    if isinstance(error, requests.exceptions.ProxyError):
        if "Tunnel connection failed: 407" in str(error):
            return describe_status(407)
        return "The proxy cannot be reached, or refuses to connect. Check `https_proxy`."
    # requests reports a stall inside the body as a ConnectionError.
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return "The server stalled."
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "The answer was cut short."
    return f"The connection failed ({type(error).__name__})."


def describe_status(status: int) -> str:
    if status == requests.codes.proxy_authentication_required:
        return "The proxy wants a user name and password. Put them in `https_proxy`."
    return f"The server answered {status}."


class _MachineTrust(HTTPAdapter):
    """Trusts the machine's authorities, or SSL_CERT_FILE's, besides the bundle of requests."""

    def build_connection_pool_key_attributes(self, *args: Any, **kwargs: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*args, **kwargs)
        return host, {**pool, "ssl_context": self._context}

    @cached_property
    def _context(self) -> ssl.SSLContext:
        context = ssl.create_default_context()
        # OpenSSL has read the variable too, but passes over a wrong value in silence.
        if file := os.environ.get("SSL_CERT_FILE"):
            try:
                context.load_verify_locations(file)
            except OSError as error:
                problem = "holds no certificate" if isinstance(error, ssl.SSLError) else None
                raise NetworkError(
                    f"SSL_CERT_FILE names {file}, which {problem or 'cannot be read'}. "
                    "Set it to a file in PEM format, or unset it."
                ) from None
        return context


_log = logging.getLogger(__name__)

_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0
# RCSB's own client sends ten requests a second, and advises to begin with a few.
_FIRST_GAP, _LONGEST_GAP = 0.1, 0.5
_GAP_DECAY = 0.97
"""From the longest gap back to full speed in some 150 files, which costs 17 s."""
_FAILURES_FOR_OUTAGE = 8
"""When so many files in a row have failed, the fault is the server's and not theirs."""
_NOTICE_SECONDS = 20.0


class Pace:
    """A server's pauses, and the gap between requests that follows them. Times are in seconds."""

    def __init__(self, server: str) -> None:
        self.server = server
        self.cause = ""
        """Why the server was last left alone."""
        self.trouble_since: float | None = None
        """When it began to refuse or fail, if it has delivered nothing since."""
        self.has_recovered = False
        self._lock = threading.Lock()
        self._paused_at = self._resume_at = self._next_turn = self._next_notice = float("-inf")
        self._pause = self._gap = 0.0
        self._failures_in_a_row = 0

    @property
    def remaining(self) -> float:
        """What is left of the present pause."""
        return max(self._resume_at - time.monotonic(), 0.0)

    def take_turn(self) -> bool:
        """Keep the gap to the request before. False if the server is to be left alone for now."""
        with self._lock:
            if self.remaining:
                return False
            now = time.monotonic()
            turn = max(now, self._next_turn)
            self._next_turn = turn + self._gap
        if turn > now:
            time.sleep(turn - now)
        return not self.remaining

    def wait(self) -> None:
        """Sleep through the pause, or through as much of it as goes between two notices."""
        with self._lock:
            remaining, now = self.remaining, time.monotonic()
            if remaining and now >= self._next_notice:
                self._next_notice = now + _NOTICE_SECONDS
                _log.warning("%s %s Waiting %.0f s for it.", self.server, self.cause, remaining)
        time.sleep(min(remaining, _NOTICE_SECONDS))

    def note_answer(self) -> None:
        """The server gave a file, or said that it has none."""
        with self._lock:
            self.has_recovered |= self.trouble_since is not None
            self.trouble_since, self._pause, self._failures_in_a_row = None, 0.0, 0
            self._gap *= _GAP_DECAY

    def note_refusal(self, sent_at: float, retry_after: float, status: int) -> None:
        """The server asked for fewer requests, in answer to one sent at ``sent_at``."""
        with self._lock:
            self._begin_pause(sent_at, f"answered {status}, asking for fewer requests.")
            self._resume_at = max(self._resume_at, time.monotonic() + retry_after)

    def note_failure(self, sent_at: float) -> None:
        """All attempts at one file have failed."""
        with self._lock:
            self._failures_in_a_row += 1
            if self._failures_in_a_row >= _FAILURES_FOR_OUTAGE:
                self._begin_pause(sent_at, "keeps failing.")

    def _begin_pause(self, sent_at: float, cause: str) -> None:
        if sent_at < self._paused_at:
            return  # Connections that meet one refusal together lengthen the pause only once.
        self.cause, self._paused_at = cause, time.monotonic()
        if self.trouble_since is None:
            self.trouble_since = self._paused_at
        self._pause = min(max(2 * self._pause, _FIRST_PAUSE), _LONGEST_PAUSE)
        self._gap = min(max(2 * self._gap, _FIRST_GAP), _LONGEST_GAP)
        self._resume_at = max(self._resume_at, self._paused_at + self._pause)
