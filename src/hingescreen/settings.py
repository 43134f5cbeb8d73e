"""The settings: defaults from ``config/config.yaml``, overridden by the user and validated."""

import difflib
import math
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from hingescreen.errors import SettingError
from hingescreen.text import read_text

Settings: TypeAlias = Mapping[str, Any]

_PACKAGE = Path(__file__).resolve().parent
PIPELINE = _PACKAGE / "pipeline" if (_PACKAGE / "pipeline").is_dir() else _PACKAGE.parents[1]
"""The folder that holds the Snakefile, config and example, in an installed wheel or a checkout."""

_PATH_KEYS = ("pairs", "entries", "topology", "labels", "sifts", "outdir", "ss_table", "cache")
_PATH_LIST_KEYS = ("structures", "trajectory")
TEXT_KEYS = (*_PATH_KEYS, *_PATH_LIST_KEYS, "query")
"""Settings that stay text even when they look like numbers, as the entry 1E10 does."""
_LIST_KEYS = (*_PATH_LIST_KEYS, "query", "methods", "entry_urls", "holdings_url")


def merge(changes: Mapping[str, Any] | None = None) -> Settings:
    """Override the defaults with ``changes``, and validate the result against the schema.

    Paths become absolute, and a setting that takes one value or several becomes a list.
    """
    settings = dict(_load_shipped_yaml("config/config.yaml"))
    for key, value in (changes or {}).items():
        if key not in settings:
            close = difflib.get_close_matches(str(key), settings, 1)
            hint = f"Did you mean `{close[0]}`?" if close else "config/config.yaml lists them all."
            raise SettingError(f"There is no setting `{key}`. {hint}")
        settings[key] = _parse_value(key, value)
    if changes:
        _validate(settings)
    for key in _LIST_KEYS:
        value = settings[key] or []
        settings[key] = _as_list(key, value) if isinstance(value, str) else list(value)
    for key in ("max_conformers", "max_partners"):
        settings[key] = None if settings[key] in (None, "exhaustive") else int(settings[key])
    _make_paths_absolute(settings)
    return settings


def read_config(path: Path) -> dict[str, Any]:
    """Read the settings in a YAML or JSON file, in any common encoding."""
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    text = re.sub(r"(?m)^(```|~~~)\w*\s*?$", "", text)  # A code fence that was pasted with them.
    try:
        # Read as text throughout: YAML's own typing would turn the chain NO into false.
        content = yaml.load(text, yaml.BaseLoader) or {}
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise SettingError(f"{path} line {line}: {error.problem}. This is not YAML.") from None
    except yaml.YAMLError as error:
        raise SettingError(f"{path} is not YAML: {error}") from None
    if not isinstance(content, dict):
        raise SettingError(f"{path} must hold lines of the form `key: value`.")
    node = yaml.compose(text)
    keys = [key.value for key, _ in node.value] if content and node else []
    if repeated := [key for key in content if keys.count(key) > 1]:
        raise SettingError(f"{path} sets `{repeated[0]}` twice. Keep one.")
    return content


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Parse settings written as KEY=VALUE. A value in square brackets is a list."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise SettingError(f"{assignment!r} is not of the form KEY=VALUE.")
        changes[key.strip()] = value
        if value.startswith("[") and value.endswith("]") and not Path(value).exists():
            with suppress(yaml.YAMLError):
                changes[key.strip()] = yaml.load(value, yaml.BaseLoader)
    return changes


@cache
def _load_shipped_yaml(name: str) -> Any:
    return yaml.load(read_text(PIPELINE / name), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def _parse_value(key: str, value: Any) -> Any:
    """Convert a value that was given as text to the number, boolean or None that it spells."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple):
        return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in value]
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    if word in ("", "null", "~") or (word == "none" and key not in TEXT_KEYS):
        return None
    if key in TEXT_KEYS or key.endswith(("_url", "_urls")):
        return value
    if word in ("true", "yes", "on", "false", "no", "off"):
        return word in ("true", "yes", "on")
    for number in (int, float):
        with suppress(ValueError):
            return number(word)
    return word


def _validate(settings: dict[str, Any]) -> None:
    from jsonschema import Draft202012Validator

    schema = _load_shipped_yaml("workflow/schemas/config.schema.yaml")
    for error in Draft202012Validator(schema).iter_errors(settings):
        key = error.path[0]
        if error.instance is None:
            raise SettingError(f"The setting `{key}` needs a value. Omit it to get the default.")
        read_as_number = key in TEXT_KEYS and isinstance(error.instance, int | float)
        hint = " Put it in quotes, so that it is not read as a number." if read_as_number else ""
        raise SettingError(f"The setting `{key}` is wrong: {error.message}.{hint}")
    for key, value in settings.items():
        if isinstance(value, float) and not math.isfinite(value):
            raise SettingError(f"The setting `{key}` is wrong: {value} is not a finite number.")
        if isinstance(value, float) and "integer" in schema["properties"][key].get("type", ""):
            settings[key] = int(value)
    urls = settings["entry_urls"]
    for url in [urls] if isinstance(urls, str) else urls:
        if re.search("[{}]", re.sub(r"\{(id|extended_id|hash)\}", "", url)):
            raise SettingError(f"`entry_urls` knows only {{id}}, {{extended_id}}, {{hash}}: {url}")
    if settings["max_length"] and settings["max_length"] < settings["min_length"]:
        raise SettingError("`max_length` is less than `min_length`.")


def _as_list(key: str, text: str) -> list[str]:
    """Split names at commas. Paths and URLs may contain commas, so they stay whole."""
    if key not in ("query", "methods") or os.path.exists(text):  # noqa: PTH110
        return [text]
    return [part.strip() for part in text.split(",") if part.strip()]


def _make_paths_absolute(settings: dict[str, Any]) -> None:
    from platformdirs import user_cache_path

    def absolute(path: str) -> str:
        return os.path.abspath(os.path.expanduser(path))  # noqa: PTH100, PTH111

    if str(settings["entries"]).lower() == "all":
        settings["entries"] = "all"
    settings["cache"] = settings["cache"] or str(user_cache_path("hingescreen") / "structures")
    for key in _PATH_KEYS:
        if settings[key] and (key, settings[key]) != ("entries", "all"):
            settings[key] = absolute(settings[key])
    for key in _PATH_LIST_KEYS:
        settings[key] = [absolute(path) for path in settings[key]]
    queries = settings["query"]
    settings["query"] = [absolute(q) if os.path.isfile(q) else q for q in queries]  # noqa: PTH113
