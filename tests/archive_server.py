"""A stand-in for the PDB and AlphaFold DB: a real HTTP server on loopback, with scripted faults.

with serve_archive({"1ldm": EXAMPLE / "1ldm_A.pdb.gz"}) as archive:
    archive.fail("1ldm", "503", "half")  # The third request succeeds.
    download_entries(["1ldm"], cache, archive.servers)
"""

import gzip
import itertools
import json
import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from hingescreen.download import holdings, ids
from hingescreen.download.entries import Servers
from hingescreen.settings import merge
from hingescreen.structures.reading import read_atoms

RELEASE_DATE = "2024-10-30T10:00:00+00:00"
ERROR_PAGE = b"<!DOCTYPE html><html><body>Down for maintenance</body></html>"


@contextmanager
def serve_archive(files=None, tls=None):
    """Serve ``files``, a mapping from PDB id or UniProt accession to a structure file.

    With ``tls``, a server's ``SSLContext``, it speaks HTTPS.
    """
    with Archive(tls) as archive:
        for entry, path in (files or {}).items():
            archive.add(entry, path)
        thread = threading.Thread(target=archive.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield archive
        finally:
            archive.closing.set()
            archive.shutdown()
            thread.join()


@contextmanager
def closed_port():
    """A loopback address that refuses connections, and that nothing else can take meanwhile."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


def settings_for(url):
    """The product's settings for an archive at ``url``."""
    return {
        "entry_urls": [url + "/divided/{hash}/{id}.cif.gz"],
        "holdings_url": url + "/holdings/",
        "alphafold_url": url + "/api/prediction/",
    }


def servers_for(url):
    return Servers.of(merge(settings_for(url) | {"retries": 2, "timeout": 10}))


def as_mmcif(entry, path):
    """A structure file as the mmCIF of ``entry``."""
    structure = read_atoms(path)
    structure.name = structure.info["_entry.id"] = entry.upper()
    block = structure.make_mmcif_block()
    if ids.alphafold_id(entry):
        block.set_pair("_ma_qa_metric.name", "pLDDT")
    return block.as_string().encode()


class Archive(ThreadingHTTPServer):
    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.retry_after = {429: "1"}
        """The header Retry-After, by status."""
        self.settings, self.servers = settings_for(self.url), servers_for(self.url)
        self.requests = []
        """The path of every GET, in order."""
        self.bodies = {}
        """What to answer, by the last part of the path."""
        self.most_at_once = 0
        self.closing = threading.Event()
        self._dates, self._removed, self._faults = {}, {}, {}
        self._lock, self._at_once = threading.Lock(), 0
        self._publish_holdings()

    def add(self, entry, path, modified=RELEASE_DATE):
        """Release an entry or a predicted model, or revise it."""
        if ids.pdb_id(entry):
            entry = ids.pdb_id(entry)
            text = as_mmcif(entry, path)
            for name in (entry, ids.extended_id(entry)):
                self.bodies[f"{name}.cif"] = text
                self.bodies[f"{name}.cif.gz"] = gzip.compress(text, 1, mtime=0)
            self._dates[entry.upper()] = modified
            self._publish_holdings()
        else:
            model = ids.alphafold_id(entry)
            self.add_models(ids.uniprot_accession(model) or model, {model: path})

    def add_models(self, accession, files, version=6, **fields):
        """Answer an accession with the models in ``files``, as fragments of 200 residues."""
        records = []
        for number, (model, path) in enumerate(files.items()):
            name = f"{model}-model_v{version}.cif"
            self.bodies[name] = as_mmcif(model, path)
            record = {
                "modelEntityId": model,
                "uniprotAccession": accession,
                "sequenceStart": 200 * number + 1,
                "sequenceEnd": 200 * number + 200,
                "cifUrl": f"{self.url}/files/{name}",
            }
            records.append(record | fields)
            self.bodies[model] = json.dumps(records[-1:]).encode()
        self.bodies[accession] = json.dumps(records).encode()

    def remove(self, entry, *successors):
        """Make an entry obsolete. Like the RCSB, the server still delivers its file."""
        self._dates.pop(entry.upper(), None)
        record = self._removed[entry.upper()] = {"status_code": "OBS"}
        if names := [name.upper() for name in successors]:
            record["superseded_by"] = names if len(names) > 1 else names[0]
        self._publish_holdings()

    def lose(self, entry):
        """Take an entry away without listing it as removed."""
        del self._dates[entry.upper()], self.bodies[f"{entry}.cif.gz"]
        self._publish_holdings()

    def fail(self, part, *faults, forever=False):
        """Answer the next requests whose path holds ``part`` with ``faults``, one each.

        A fault is a status such as ``"404"``, ``"503"`` or ``"429"`` (with Retry-After: 1), or
        ``"html"`` (an error page with status 200), ``"half"`` (half the promised body),
        ``"half_unannounced"`` (with no Content-Length), ``"stall"``, ``"stall_in_body"`` or
        ``"hang_up"``. With no faults, the path works again.
        """
        self._faults[part] = itertools.cycle(faults) if forever else iter(faults)

    def fail_while(self, part, fault, holds):
        """Answer with ``fault`` whenever ``holds()`` is true."""
        self._faults[part] = (fault if holds() else None for _ in itertools.count())

    def requests_for(self, part):
        return [path for path in self.requests if part in path]

    @contextmanager
    def answering(self, path):
        """Record a request, and yield the fault that is due for it."""
        with self._lock:
            self.requests.append(path)
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
            due = (next(faults, None) for part, faults in self._faults.items() if part in path)
            fault = next(filter(None, due), None)
        yield fault
        with self._lock:
            self._at_once -= 1

    def _publish_holdings(self):
        lists = {holdings.CURRENT_FILE: self._dates, holdings.REMOVED_FILE: self._removed}
        for name, records in lists.items():
            self.bodies[name] = gzip.compress(json.dumps(records).encode(), mtime=0)


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(200)
        self.end_headers()

    def do_GET(self):
        with self.server.answering(self.path) as fault:
            body = self.server.bodies.get(self.path.rpartition("/")[2])
            if fault == "stall":
                self.server.closing.wait()
        if fault not in ("stall", "hang_up"):
            with suppress(ConnectionError):
                self._answer(body, str(fault or ""))

    def _answer(self, body, fault):
        status = int(fault) if fault.isdigit() else 404 if body is None and not fault else 200
        if status != 200 or fault == "html" or body is None:
            body = ERROR_PAGE
        self.send_response(status)
        if status in self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after[status])
        if fault != "half_unannounced":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        is_cut = fault in ("half", "half_unannounced", "stall_in_body")
        self.wfile.write(body[: len(body) // 2] if is_cut else body)
        if fault == "stall_in_body":
            self.server.closing.wait()

    def log_message(self, *_):
        """Keep the tests' output clean."""
