"""What the settings ask for: the files to read, the ids to download, and the chains to keep."""

from dataclasses import dataclass, field
from pathlib import Path

from hingescreen.errors import InputError, SettingError
from hingescreen.inputs.finding import Inventory, find_sources
from hingescreen.inputs.lists import ListedPair, read_entries, read_pairs
from hingescreen.inputs.references import ChainRef, resolve
from hingescreen.settings import PIPELINE, Settings
from hingescreen.structures.sources import Skip, Source

_INPUTS = ("pairs", "structures", "entries")
REQUEST_SETTINGS = (
    *_INPUTS,
    *("only_entries", "query", "trajectory", "topology", "stride", "outdir"),
)
"""All that ``read_request`` looks at."""


@dataclass
class Request:
    sources: list[Source] = field(default_factory=list)
    downloads: list[str] = field(default_factory=list)
    download_all: bool = False
    partial: set[str] = field(default_factory=set)
    """The entries of which only the chains named in ``refs`` are wanted."""
    refs: list[ChainRef] = field(default_factory=list)
    pairs: list[ListedPair] = field(default_factory=list)
    queries: list[ChainRef] = field(default_factory=list)
    skipped: list[Skip] = field(default_factory=list)


def read_request(settings: Settings) -> Request:
    """Read the lists and scan the folders. Raises an error that names the key or line at fault."""
    folders = [Path(path) for path in settings["structures"]]
    if not any(settings[key] for key in _INPUTS):
        folders = [PIPELINE / "example"]
    for key, paths in (("structures", folders), ("pairs", [settings["pairs"]])):
        if absent := [path for path in paths if path and not Path(path).exists()]:
            raise InputError(f"`{key}`: there is no file or folder {absent[0]}.")
    outdir = Path(settings["outdir"])
    query_files = {text: Path(text) for text in settings["query"] if Path(text).is_absolute()}
    own = [outdir / name for name in ("work", "store", "viewers", "logs", ".snakemake")]
    inventory = find_sources([*folders, *query_files.values()], exclude=[outdir, *own])

    request, whole = Request(), set()
    if settings["pairs"]:
        request.pairs = read_pairs(Path(settings["pairs"]), inventory).pairs
        request.refs = [ref for pair in request.pairs for ref in (pair.a, pair.b)]
    else:
        request.queries = [_query(text, query_files, inventory) for text in settings["query"]]
        request.download_all = settings["entries"] == "all"
        listed = []
        if settings["entries"] and not request.download_all:
            listed = read_entries(Path(settings["entries"]), inventory)
        whole = {ref.entry for ref in listed if _is_whole(ref)}
        request.refs = [*request.queries, *(ref for ref in listed if not _is_whole(ref))]
        if not (listed and settings["only_entries"]):
            query_only = {ref.entry for ref in request.queries if ref.text in query_files}
            whole |= inventory.sources.keys() - _outside(query_only, folders, inventory)
            request.skipped = inventory.skipped
    entries = whole | {ref.entry for ref in request.refs}
    request.partial = set() if request.download_all else entries - whole
    request.sources = [source for name, source in inventory.sources.items() if name in entries]
    request.downloads = sorted(entries - inventory.sources.keys())
    if not entries and not request.download_all:
        places = ", ".join(map(str, folders))
        raise InputError(f"`structures`: {places} holds no mmCIF, BinaryCIF or PDB-format file.")
    return request


def check_combination(settings: Settings) -> None:
    """Refuse settings that contradict each other."""
    for key in ("entries", "query"):
        if settings["pairs"] and settings[key]:
            raise SettingError(f"`pairs` lists all that is compared, so it cannot go with `{key}`.")
    if settings["match"] in ("number", "order") and not settings["pairs"]:
        raise SettingError(f"`match: {settings['match']}` finds no partners. It needs `pairs`.")


def _is_whole(ref: ChainRef) -> bool:
    return ref.chain_id is None and ref.ranges is None and ref.model == 1


def _query(text: str, files: dict[str, Path], inventory: Inventory) -> ChainRef:
    if text in files:
        for entry, source in inventory.sources.items():
            if source.path.samefile(text):
                return ChainRef(text, entry)
    try:
        return resolve(text, inventory)
    except InputError as error:
        raise InputError(f"`query`: {error}") from None


def _outside(entries: set[str], folders: list[Path], inventory: Inventory) -> set[str]:
    """Those of the entries whose files are not among ``structures``."""
    paths = {
        entry: inventory.sources[entry].path for entry in entries if entry in inventory.sources
    }
    return {entry for entry, path in paths.items() if not any(map(path.is_relative_to, folders))}
