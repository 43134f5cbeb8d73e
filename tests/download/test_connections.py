"""HTTPS with a site's own certificate, and through a proxy."""

import base64
import select
import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import certifi
import pytest

from hingescreen.download.entries import download_entries
from hingescreen.errors import NetworkError
from tests.archive_server import closed_port, serve_archive
from tests.download.samples import CYTOCHROME, lengths

VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("The program openssl makes the test's certificate.")
    folder = tmp_path_factory.mktemp("tls")
    words = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-subj /CN=archive -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out site.pem"
    )
    subprocess.run(words.split(), cwd=folder, check=True, capture_output=True)
    return folder / "site.pem"


@pytest.fixture
def secure(certificate, monkeypatch):
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_name("key.pem"))
    with serve_archive({"1cih": CYTOCHROME}, context) as archive:
        yield archive


class Tunnel(BaseHTTPRequestHandler):
    """A proxy for loopback alone, which wants the password ``secret``."""

    def do_CONNECT(self):
        wanted = "Basic " + base64.b64encode(b"me:secret").decode()
        allowed = self.headers["Proxy-Authorization"] == wanted
        self.send_response(200 if allowed else 407)
        self.end_headers()
        if allowed:
            self.server.targets.add(self.path)
            port = int(self.path.rpartition(":")[2])
            with socket.create_connection(("127.0.0.1", port)) as far, suppress(OSError):
                other = {far: self.connection, self.connection: far}
                while data := (end := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                    other[end].sendall(data)

    def log_message(self, *_):
        """Keep the tests' output clean."""


@pytest.fixture
def proxy(monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name)
    with ThreadingHTTPServer(("127.0.0.1", 0), Tunnel) as server:
        server.targets = set()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("SSL_CERT_FILE", None),
        ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"),
        ("REQUESTS_CA_BUNDLE", "SSL_CERT_FILE"),
    ],
)
def test_a_sites_certificate_is_trusted(secure, certificate, tmp_path, monkeypatch, own, other):
    monkeypatch.setenv(own, str(certificate))
    if other:
        monkeypatch.setenv(other, certifi.where())
    assert lengths(download_entries(["1cih"], tmp_path, secure.servers)) == {"1cih": 108}


def test_an_unknown_certificate_is_refused_with_the_way_out(secure, tmp_path):
    with pytest.raises(NetworkError, match="set SSL_CERT_FILE"):
        download_entries(["1cih"], tmp_path, secure.servers)
    assert secure.requests == []


@pytest.mark.parametrize(("text", "cause"), [(None, "cannot be read"), ("x", "no certificate")])
def test_a_wrong_certificate_file_is_named(secure, tmp_path, monkeypatch, text, cause):
    if text:
        (tmp_path / "wrong.pem").write_text(text)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "wrong.pem"))
    with pytest.raises(NetworkError, match=rf"wrong\.pem, which .*{cause}"):
        download_entries(["1cih"], tmp_path, secure.servers)


def test_downloads_go_through_the_proxy(secure, certificate, proxy, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setenv("https_proxy", f"http://me:secret@127.0.0.1:{proxy.server_port}")
    assert lengths(download_entries(["1cih"], tmp_path, secure.servers)) == {"1cih": 108}
    assert proxy.targets == {f"127.0.0.1:{secure.server_port}"}


def test_trouble_with_the_proxy_is_named_without_the_password(secure, proxy, tmp_path, monkeypatch):
    monkeypatch.setenv("https_proxy", f"http://me:mistyped@127.0.0.1:{proxy.server_port}")
    with pytest.raises(NetworkError, match="proxy wants a user name") as refusal:
        download_entries(["1cih"], tmp_path, secure.servers)
    assert "mistyped" not in str(refusal.value)
    with closed_port() as url:
        monkeypatch.setenv("https_proxy", url)
        with pytest.raises(NetworkError, match="proxy cannot be reached"):
            download_entries(["1cih"], tmp_path, secure.servers)
