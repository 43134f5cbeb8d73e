"""Filling in the files of ``templates/``.

The cautions of the table ``proteins``, in the page's words.
"""

import hashlib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jinja2 import Environment

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
"""Of domains 1, 2 and so on: Okabe and Ito's palette, which colour-blind readers can tell apart."""
GREY, LOOP_COLOUR = "#b4bac2", "#d55e00"

_TEMPLATES = Path(__file__).parent / "templates"


def colour_of(label: int) -> str:
    """For one of a scene's labels. The first colour is the fixed domain's. The others repeat."""
    if label < 1:
        return LOOP_COLOUR if label else GREY
    return COLOURS[0 if label == 1 else 1 + (label - 2) % (len(COLOURS) - 1)]


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def read_template(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def templates_digest() -> str:
    """For the rule's ``params``, since the digest of its code covers only Python."""
    paths = sorted(path for path in _TEMPLATES.rglob("*") if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

    return Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


CAUTION_WORDS = {
    "hinge_in_gap": ("hinge in a gap", "Residues at a hinge were not observed."),
    "fusion_linker": ("fusion linker", "The chain is a fusion, and may bend only at its linker."),
    "low_resolution": ("low resolution", "One end of the motion is seen only at 3.5 Å or worse."),
    "single_chain": ("single chain", "One end of the motion is seen in one chain only."),
    "swapped_domain": ("domain swap", "The moving part may be swapped with another chain's."),
    "predicted_model": ("predicted", "One end of the motion is seen only in predicted models."),
    "other_protein": ("other protein", "The motion is against a chain of another protein."),
}
"""A label and a sentence for each."""
