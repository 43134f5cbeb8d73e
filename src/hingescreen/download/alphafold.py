"""What AlphaFold DB lists for a UniProt accession or a model's id."""

import json
import re
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from hingescreen.download import ids
from hingescreen.download.client import AbsentError, Client, join

_MOST_NAMED = 5


class Model(NamedTuple):
    """One record of the prediction API."""

    entry: str
    """The model's own id."""
    url: str = ""
    version: int = 0
    """0 if the record states none."""
    provider: str | None = None
    start: int | None = None
    end: int | None = None
    """The residues of the UniProt sequence that it covers."""


def list_models(client: Client, asked: str) -> list[Model]:
    """Every fragment and every provider's model of an accession, or the one model of an id.

    ``AF-ACCESSION-F1`` comes first where it exists, and the others in the sequence's order.
    Isoforms have accessions of their own. Raises ``AbsentError`` if there is no model.
    """
    accession = asked if ids.is_accession(asked) else ids.uniprot_accession(asked)
    url = join(client.servers.alphafold_url, accession or asked)
    try:
        models = client.get([url], partial(_read_models, accession or asked))
    except AbsentError:
        models = []
    if taken := [model for model in models if asked in (accession, model.entry)]:
        return taken
    if asked == accession:
        raise AbsentError(f"AlphaFold DB has no model of {asked}.")
    others = f" For {accession} it has {_name_models(models)}." if models else ""
    raise AbsentError(f"AlphaFold DB has no model {asked}.{others}")


def describe_choice(asked: str, models: Sequence[Model]) -> str | None:
    """Say what was taken for an id, unless it is just the one model that anyone would expect."""
    if [model.entry for model in models] == [ids.alphafold_id(asked)]:
        return None
    count = f"{len(models)} models" if len(models) > 1 else "the model"
    return f"For {asked}, AlphaFold DB gave {count} {_name_models(models)}."


def _read_models(name: str, answer: bytes) -> list[Model]:
    try:
        records = json.loads(answer)
        found = [_model(record) for record in records if _belongs_to(name, record)]
    except (ValueError, TypeError, AttributeError, KeyError):
        raise ValueError("The answer is not a list of models.") from None
    for model in found:
        if not ids.is_model_name(model.entry):
            raise ValueError(f"The answer names a model {model.entry!r}, which cannot be an id.")
    usual = ids.alphafold_id(name)
    found.sort(key=lambda model: (model.entry != usual, model.start or 0, model.entry))
    # A complex is listed once for each of its chains.
    return list({model.entry: model for model in found}.values())


def _belongs_to(name: str, record: dict[str, Any]) -> bool:
    own, stated = _own_id(record), record.get("uniprotAccession")
    accessions = stated if isinstance(stated, list) else [stated]
    return name in (own, *accessions) or bool(re.fullmatch(rf"AF-{name}-F\d+", own))


def _own_id(record: dict[str, Any]) -> str:
    # The API renamed these fields in 2026, and went on sending the old names.
    return str(record.get("modelEntityId") or record["entryId"])


def _model(record: dict[str, Any]) -> Model:
    in_name = re.search(r"_v(\d+)\.[^/]+$", record["cifUrl"])
    start = record.get("sequenceStart") or record.get("uniprotStart")
    end = record.get("sequenceEnd") or record.get("uniprotEnd")
    return Model(
        entry=_own_id(record),
        url=record["cifUrl"],
        version=int(in_name[1] if in_name else record.get("latestVersion") or 0),
        provider=record.get("providerId"),
        start=start and int(start),
        end=end and int(end),
    )


def _name_models(models: Sequence[Model]) -> str:
    def name(model: Model) -> str:
        facts = [f"residues {model.start}..{model.end}"] if model.start and model.end else []
        facts += [f"from {model.provider}"] if model.provider else []
        return f"{model.entry} ({', '.join(facts)})" if facts else model.entry

    more = f" and {len(models) - _MOST_NAMED} more" if len(models) > _MOST_NAMED else ""
    return ", ".join(map(name, models[:_MOST_NAMED])) + more
