"""The HTTP session, with the machine's proxy and certificates, and its errors in plain words."""

import os
import ssl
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
