"""What the settings ask for: the files to read, the ids to download, and the chains to keep."""

from dataclasses import dataclass, field
from pathlib import Path

from hingescreen.errors import InputError, SettingError
from hingescreen.inputs.file_names import TRAJECTORY_SUFFIXES, split_file_name
from hingescreen.inputs.inventory import Inventory, find_sources
from hingescreen.inputs.lists import ListedPair, read_entries, read_pairs
from hingescreen.inputs.references import ChainRef, resolve
from hingescreen.settings import PIPELINE, Settings
from hingescreen.structures.archives import file_on_disk
from hingescreen.structures.formats.detection import FORMAT_NAMES
from hingescreen.structures.sources import Skip, Source

_INPUTS = ("pairs", "structures", "entries", "trajectory")
REQUEST_SETTINGS = (
    *_INPUTS,
    *("only_entries", "query", "topology", "stride", "outdir"),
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
    if absent := [path for path in folders if not (path.exists() or file_on_disk(path))]:
        raise InputError(f"`structures`: there is no file or folder {absent[0]}.")
    if settings["pairs"] and not Path(settings["pairs"]).exists():
        raise InputError(f"`pairs`: there is no file or folder {settings['pairs']}.")
    outdir = Path(settings["outdir"])
    query_files = {text: Path(text) for text in settings["query"] if Path(text).is_absolute()}
    own = [outdir / name for name in ("work", "store", "viewers", "logs", ".snakemake")]
    inventory = find_sources([*folders, *query_files.values()], exclude=[outdir, *own])
    parts = _trajectory_parts(settings, inventory)
    if parts:
        firsts = {name: own[0] for name, own in parts.items()}
        inventory = Inventory(inventory.sources | firsts, inventory.skipped)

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
    request.sources = [
        part
        for name, source in inventory.sources.items()
        if name in entries
        for part in parts.get(name, [source])
    ]
    request.downloads = sorted(entries - inventory.sources.keys())
    if not entries and not request.download_all:
        places = ", ".join(map(str, folders))
        faults = [skip for skip in inventory.skipped if skip.reason != "not_a_structure"]
        cause = f" {faults[0].source}: {faults[0].detail}" if faults else ""
        if any(
            split_file_name(skip.source)[1] in TRAJECTORY_SUFFIXES for skip in inventory.skipped
        ):
            cause += " A trajectory is read only as `trajectory`, with a `topology`."
        raise InputError(f"`structures`: {places} holds no file in {FORMAT_NAMES}.{cause}")
    return request


def check_combination(settings: Settings) -> None:
    """Refuse settings that contradict each other."""
    for key in ("entries", "query"):
        if settings["pairs"] and settings[key]:
            raise SettingError(f"`pairs` lists all that is compared, so it cannot go with `{key}`.")
    if settings["match"] in ("number", "order") and not settings["pairs"]:
        raise SettingError(f"`match: {settings['match']}` finds no partners. It needs `pairs`.")
    if settings["topology"] and not settings["trajectory"]:
        raise SettingError("`topology` names the atoms of a `trajectory`, and none is given.")


def _trajectory_parts(settings: Settings, inventory: Inventory) -> dict[str, list[Source]]:
    if not settings["trajectory"]:
        return {}
    from hingescreen.inputs.trajectory_parts import name_trajectories, split_trajectory

    sources = name_trajectories(settings["trajectory"], inventory.sources)
    return {name: split_trajectory(source, settings) for name, source in sources.items()}


def _is_whole(ref: ChainRef) -> bool:
    return ref.chain_id is None and ref.ranges is None and ref.model == 1


def _query(text: str, files: dict[str, Path], inventory: Inventory) -> ChainRef:
    if text in files:
        for entry, source in inventory.sources.items():
            if source.path.exists() and source.path.samefile(text):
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
