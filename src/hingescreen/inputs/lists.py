"""Lists of pairs, ids and labels: finding their columns, and the chains that their rows name."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from hingescreen.download import ids
from hingescreen.errors import InputError
from hingescreen.inputs.inventory import Inventory
from hingescreen.inputs.references import ChainRef, resolve
from hingescreen.inputs.text_tables import SEPARATORS, is_comment, read_lines, split_cells
from hingescreen.structures.chain import printable
from hingescreen.text import NOT_UTF8, UNDECODED

# Headings, in lower case and without punctuation. In a pair list each has a side, as in chain_a.
_HEADINGS = {
    "entry": "(?:pdb|entry|uniprot|alphafold)(?:id|code|accession|entry)?s?|accessions?|files?",
    "chain": "(?:pdb|auth)?(?:chain|asym)(?:id|name)?s?",
    "ranges": "(?:residue)?ranges?|residues",
    "name": "(?:structure|protein|conformation|conformer|state|model|)(?:id|identifier)?s?",
}
_SIDES = ("a|1|first|query|open|apo", "b|2|second|target|closed|holo")
_LABEL_HEADINGS = ("labels?", "(?:state|conformation|class|annotation|group|form)s?(?:label|name)?")
_CHAIN_ID = re.compile("[A-Za-z0-9]{1,4}")
_LINES_TO_SEARCH = 200


@dataclass(frozen=True)
class ListedPair:
    a: ChainRef
    b: ChainRef
    line: int


@dataclass(frozen=True)
class PairList:
    pairs: list[ListedPair]


@dataclass(frozen=True)
class ListedLabel:
    ref: ChainRef
    label: str
    line: int


def read_pairs(path: Path, inventory: Inventory) -> PairList:
    """Read a table of pairs, with columns ``chain_a``, ``chain_b`` and optional ranges.

    Self pairs and reversed pairs are kept as written. A repeat is kept once, however it is spelled.
    """
    lines = read_lines(path)
    layout = _find_header(lines, _pair_heading) or _infer_layout(lines, inventory, n_sides=2)
    pairs: dict[tuple[ChainRef, ChainRef], ListedPair] = {}
    for number, cells in _data_rows(lines, layout):
        with _naming_line(path, number):
            if not layout.has_header and {"chaina", "chainb"}.intersection(_words(cells)):
                raise InputError("The header needs both chain_a and chain_b.")
            if layout.width and len(cells) > layout.width:
                raise InputError("There are more cells than headings. Quote ranges with commas.")
            if empty := [side.entry + 1 for side in layout.sides if not _cell(cells, side.entry)]:
                found = ", ".join(map(repr, filter(None, cells)))
                raise InputError(
                    f"A pair needs two chains, as in 1lfg_A 1lfh_A, but column {empty[0]} is "
                    f"empty. Found {found}."
                )
            a, b = (_read_ref(cells, side, inventory) for side in layout.sides)
        pairs.setdefault((replace(a, text=""), replace(b, text="")), ListedPair(a, b, number))
    if not pairs:
        raise InputError(f"{path} lists no pairs. Give two chains a line, as in 1lfg_A 1lfh_A.")
    return PairList(list(pairs.values()))


def read_entries(path: Path, inventory: Inventory) -> list[ChainRef]:
    """Read a list of entries or chains, in a column or several to a line. Repeats are kept once."""
    lines = read_lines(path)
    layout = _find_header(lines, _entry_heading) or _infer_layout(lines, inventory, n_sides=1)
    rows = list(_data_rows(lines, layout))
    side = layout.sides[0]
    others = [cell for _, cells in rows[:_LINES_TO_SEARCH] for cell in cells[side.entry + 1 :]]
    # Digits alone are more likely a year or a length than an id.
    n_ids = sum(_is_known(cell, inventory) and not cell.isdigit() for cell in others)
    all_are_ids = not layout.has_header and 2 * n_ids > len(others)
    refs: dict[ChainRef, ChainRef] = {}
    for number, cells in rows:
        sides = [_Side(i) for i, cell in enumerate(cells) if cell] if all_are_ids else [side]
        with _naming_line(path, number):
            for ref in (_read_ref(cells, side, inventory) for side in sides):
                refs.setdefault(replace(ref, text=""), ref)
    if not refs:
        raise InputError(f"{path} lists no entries. Give one id a line, as in 1lfg.")
    return list(refs.values())


def read_labels(path: Path, inventory: Inventory) -> list[ListedLabel]:
    """Read a table with the columns ``chain`` and ``label``. Unlabelled rows are passed over."""
    lines = read_lines(path)
    layout = _find_header(lines, _label_heading) or _infer_label_layout(lines, inventory)
    (side, label_side), labels, spellings = layout.sides, [], dict[str, str]()
    for number, cells in _data_rows(lines, layout):
        is_last = not layout.has_header or label_side.entry > max(side.entry, side.chain or 0)
        rest = cells[label_side.entry :] if layout.separator == " " and is_last else ()
        label = " ".join((" ".join(rest) or _cell(cells, label_side.entry)).split())
        with _naming_line(path, number):
            if UNDECODED in label:
                raise InputError(f"{label!r} {NOT_UTF8}")
            if label:
                # `Active` and `active.` are one label, and must not seem to disagree.
                label = spellings.setdefault(normalize("NFKC", label).casefold().rstrip("."), label)
                labels.append(
                    ListedLabel(_read_ref(cells, side, inventory), printable(label), number)
                )
    if not labels:
        raise InputError(
            f"{path} lists no labels. Give a chain and a label a line, as in 4ake_A open."
        )
    return labels


class _Side(NamedTuple):
    """The columns that name one chain."""

    entry: int
    chain: int | None = None
    ranges: int | None = None


class _ListLayout(NamedTuple):
    first_line: int
    separator: str
    sides: Sequence[_Side]
    has_header: bool = False
    width: int | None = None
    """The number of headings, if a further cell would mean that a range was cut at a comma."""


_Lines = Sequence[tuple[int, str]]
_HeadingReader = Callable[[Sequence[str]], list[_Side] | None]


def _find_header(lines: _Lines, read_heading: _HeadingReader) -> _ListLayout | None:
    for number, line in lines[:_LINES_TO_SEARCH]:
        for separator in SEPARATORS:
            cells = split_cells(line.lstrip("# "), separator)
            if any(map(ids.pdb_id, cells)) and not is_comment(line):
                return None
            if not (sides := read_heading(cells)):
                continue
            # A sentence that happens to hold a heading is a title.
            named = {column for side in sides for column in side if column is not None}
            if is_comment(line) and len(named) < len(cells) and separator != "\t":
                continue
            if separator == " " and len(named) < len(cells) and not _aligns(lines, number, cells):
                continue
            has_ranges = any(side.ranges is not None for side in sides)
            width = len(cells) if has_ranges and separator in ",;" else None
            return _ListLayout(number + 1, separator, sides, True, width)
    return None


def _aligns(lines: _Lines, number: int, headings: Sequence[str]) -> bool:
    """Whether the row below has a word for every heading."""
    below = next((line for n, line in lines if n > number and not is_comment(line)), "")
    return "_" in "".join(headings) or len(split_cells(below, " ")) == len(headings)


def _pair_heading(cells: Sequence[str]) -> list[_Side] | None:
    words = _words(cells)
    sides = [_find_side(words, rf"(?:{{0}})(?:{side})|(?:{side})(?:{{0}})") for side in _SIDES]
    if not all(sides):  # The same headings twice, as in: pdb, chain, pdb, chain.
        first = _find_side(words, "{0}")
        rest = ["" if first and i in first else word for i, word in enumerate(words)]
        second = _find_side(rest, "{0}")
        same = first and second and words[first.entry] == words[second.entry]
        sides = [first, second] if same else []
    return [side for side in sides if side] or None


def _entry_heading(cells: Sequence[str]) -> list[_Side] | None:
    side = _find_side(_words(cells), "{0}")
    return [side] if side else None


def _label_heading(cells: Sequence[str]) -> list[_Side] | None:
    words = _words(cells)
    columns = (
        i
        for heading in _LABEL_HEADINGS
        for i, word in enumerate(words)
        if re.fullmatch(heading, word)
    )
    if (label := next(columns, None)) is None:
        return None
    side = _find_side(["" if i == label else word for i, word in enumerate(words)], "{0}")
    return [side._replace(ranges=None), _Side(label)] if side else None


def _infer_label_layout(lines: _Lines, inventory: Inventory) -> _ListLayout:
    """Without a header, the label follows the chain. A last short word is no chain id."""
    layout = _infer_layout(lines, inventory, n_sides=1)
    first = next(
        (line for number, line in lines if number >= layout.first_line and not is_comment(line)), ""
    )
    separator = (
        layout.separator
        if layout.separator in first
        else next((s for s in SEPARATORS if s in first), "\t")
    )
    entry, chain, _ = layout.sides[0]
    if chain is not None and len(split_cells(first, separator)) <= chain + 1:
        chain = None
    return layout._replace(
        separator=separator, sides=[_Side(entry, chain), _Side((chain or entry) + 1)]
    )


def _words(cells: Sequence[str]) -> list[str]:
    return [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]


def _find_side(words: Sequence[str], template: str) -> _Side | None:
    def column(role: str) -> int | None:
        pattern = re.compile(template.format(_HEADINGS[role]))
        return next((i for i, word in enumerate(words) if word and pattern.fullmatch(word)), None)

    entry, chain, ranges, name = map(column, _HEADINGS)
    entry = next((found for found in (entry, name, chain) if found is not None), None)
    return None if entry is None else _Side(entry, None if chain == entry else chain, ranges)


def _infer_layout(lines: _Lines, inventory: Inventory, n_sides: int) -> _ListLayout:
    """Take the columns of a list without known headings from its first row of known ids."""
    head = [(number, line) for number, line in lines if not is_comment(line)][:_LINES_TO_SEARCH]
    for index, (number, line) in enumerate(head):
        for separator in SEPARATORS:
            cells = split_cells(line, separator)
            sides = _known_sides(cells, inventory)[:n_sides]
            if len(sides) < n_sides or (separator == " " and sides[0].entry > cells[0].isdigit()):
                continue
            if separator not in line and any(other in line for other in SEPARATORS[:-1]):
                continue
            above = (n for n, text in head[:index] if _may_be_data(text, separator, sides, cells))
            return _ListLayout(next(above, number), separator, _with_ranges(sides, cells))
    return _ListLayout(0, "\t", [_Side(column) for column in range(n_sides)])


def _known_sides(cells: Sequence[str], inventory: Inventory) -> list[_Side]:
    known = [_is_known(cell, inventory) for cell in cells]
    sides = []
    for i, cell in enumerate(cells):
        if known[i]:
            after = _cell(cells, i + 1)
            has_chain = _CHAIN_ID.fullmatch(after) and not known[i + 1] and _lacks_chain(cell)
            sides.append(_Side(i, i + 1 if has_chain else None))
    # Where only the last id is followed by a short word or a number, that is an extra column.
    if sides and sides[0].chain is None:
        return [_Side(side.entry) for side in sides]
    if len(sides) == 1 and not re.fullmatch("[A-Za-z]|[A-Z][A-Z0-9]", _cell(cells, sides[0].chain)):
        return [_Side(sides[0].entry)]
    return sides


def _lacks_chain(cell: str) -> bool:
    return not re.fullmatch(rf"{ids.PDB_ID}\W?_?[A-Za-z0-9]+\)?", cell) or bool(ids.pdb_id(cell))


def _with_ranges(sides: list[_Side], cells: Sequence[str]) -> list[_Side]:
    columns = [
        i
        for i, cell in enumerate(cells)
        if re.match(r"-?\d+[A-Za-z]?(\.\.|-)-?\d+(?![\d/-])", cell)
    ]
    if len(columns) != len(sides):
        return sides
    return [side._replace(ranges=column) for side, column in zip(sides, columns, strict=True)]


def _may_be_data(line: str, separator: str, sides: list[_Side], sample: Sequence[str]) -> bool:
    """Whether a line above the first known ids has names in their place, unlike a title."""
    cells = split_cells(line, separator)
    names = [name for side in sides if (name := _cell(cells, side.entry))]
    if any(re.match(rf"{ids.PDB_ID}(?![a-z]{{2}})|\d[\d.,]*E\+", name) for name in names):
        return not names[0].isdigit() or len(cells) == len(sample)
    if len(names) < len(sides) or (separator == " " and len(cells) > len(sample)):
        return False
    return all(" " not in name for name in names) and any(re.search(r"[\d_]", n) for n in names)


def _data_rows(lines: _Lines, layout: _ListLayout) -> Iterator[tuple[int, Sequence[str]]]:
    header = next((line for number, line in lines if number == layout.first_line - 1), None)
    for number, line in lines:
        if number < layout.first_line or is_comment(line) or (layout.has_header and line == header):
            continue
        # Lists typed by hand mix their separators.
        separators = [layout.separator] if layout.separator in line.strip() else SEPARATORS
        options = [split_cells(line, separator) for separator in separators]
        cells = next((cells for cells in options if len(cells) > 1), options[0])
        if cells:
            yield number, cells


def _read_ref(cells: Sequence[str], side: _Side, inventory: Inventory) -> ChainRef:
    entry, chain, ranges = (_cell(cells, column) for column in side)
    if UNDECODED in entry + chain:
        raise InputError(f"{entry!r} {NOT_UTF8}")
    if chain and not _CHAIN_ID.fullmatch(chain) and _is_known(chain, inventory):
        return resolve(chain, inventory, ranges)  # A full name beside a column of labels.
    ref = resolve(entry, inventory, ranges)
    if not chain or chain == ref.chain_id:
        return ref
    if ref.chain_id:
        raise InputError(f"{entry!r} names chain {ref.chain_id}, but its chain column has {chain}.")
    return resolve(f"{entry}_{chain}", inventory, ranges)


def _cell(cells: Sequence[str], column: int | None) -> str:
    return cells[column] if column is not None and column < len(cells) else ""


def _is_known(cell: str, inventory: Inventory) -> bool:
    """Whether a cell names a file at hand or an id to download."""
    if not cell or (" " in cell and cell not in inventory.sources and "." not in cell):
        return False
    try:
        entry = resolve(cell, inventory).entry
    except InputError:
        return (not cell.isdigit() and "E+" in cell.upper()) or cell in inventory.aliases
    return entry in inventory.sources or ids.is_downloadable(entry)


@contextmanager
def _naming_line(path: Path, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path} line {number}: {error}") from None
