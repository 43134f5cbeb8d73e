"""Names of chains, in characters that any table can hold."""

import re
import unicodedata

# Tabs and line ends would break tables, and lone surrogates stand for bytes that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def printable(text: str) -> str:
    """``text`` in one Unicode form, with an underscore for each character that cannot be shown."""
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub("_", text))


def chain_name(entry: str, chain_id: str | None, model: int = 1) -> str:
    """``ENTRY_CHAIN``, without repeating a chain that the entry ends in, and ``@MODEL`` after 1."""
    name = entry if chain_id is None or entry.endswith(f"_{chain_id}") else f"{entry}_{chain_id}"
    return name if model == 1 else f"{name}@{model}"
