"""The templates of the page and the viewer scripts, and the colours that they share.

The Snakefile imports this module for ``templates_digest``, so it loads nothing heavy.
"""

import colorsys
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jinja2 import Environment

GREY, _LOOP_COLOUR = "#b4bac2", "#d55e00"
_DOMAIN_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"),
    *("#6a3d9a", "#8c564b", "#a6d854", "#b2182b", "#1b4d4d"),
)
"""The first seven are Okabe and Ito's palette, which colour-blind readers can tell apart."""
_STATE_COLOURS = (
    *("#332288", "#cc6677", "#44aa99", "#999933"),
    *("#882255", "#88ccee", "#117733", "#aa4499"),
)
"""From Paul Tol's muted scheme, which is also safe for them and differs from the domains'."""
_GOLDEN_ANGLE = 0.381966
"""As a share of the colour wheel. Hues in steps of this size never repeat."""

_TEMPLATES = Path(__file__).parent / "templates"


def domain_colour(domain: int) -> str:
    """The colour of a domain from 1, of residues in no domain (0), or of moving loops (-1)."""
    if domain < 1:
        return _LOOP_COLOUR if domain else GREY
    return _nth_colour(_DOMAIN_COLOURS, domain)


def state_colour(state: int) -> str:
    return _nth_colour(_STATE_COLOURS, state)


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def read_template(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def templates_digest() -> str:
    """A checksum of all templates, so that Snakemake writes the report again when one changes."""
    paths = sorted(path for path in _TEMPLATES.rglob("*") if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def _nth_colour(palette: Sequence[str], number: int) -> str:
    """Counted from 1. Past the end of the palette, each number still gets a colour of its own."""
    if number <= len(palette):
        return palette[number - 1]
    lightness = (0.42, 0.56, 0.68)[number % 3]
    channels = colorsys.hls_to_rgb(number * _GOLDEN_ANGLE % 1, lightness, 0.55)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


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
