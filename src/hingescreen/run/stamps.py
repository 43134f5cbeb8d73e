"""What each stage depends on besides its input files: some settings, and its own code.

A stamp is an input of its rule and is rewritten only when it changes, so a new threshold, table
or release reruns just the stages that it affects.
"""

import hashlib
from pathlib import Path

from hingescreen import __version__, atomic
from hingescreen.fingerprint import code_digest
from hingescreen.prefilter.ss_file import BUILTIN_TABLE, read_table_file
from hingescreen.run.layout import Layout
from hingescreen.settings import Settings

_COMPARING = """match prefilter ss_table ss_threshold min_matched rigid_rmsd max_hinges hinge_rule
    min_angle min_domain_size fragment_rmsd bic_sigma sigma gamma flexibility_atoms"""
_SETTINGS = {
    "download": "cache entry_urls holdings_url alphafold_url connections retries timeout",
    "extract": """min_length max_length max_resolution methods min_plddt all_models
        flexibility_atoms""",
    "group": "min_identity min_coverage",
    "conformers": "rigid_rmsd",
    "plan": "match exhaustive shard_size",
    "compile": _COMPARING,
    "compare": f"{_COMPARING} min_identity min_coverage max_p_value residue_table",
    "tables": "match max_hinges max_tsv_rows residue_table",
    "report": None,
    "sample": "seed",
    "count": "",
    "train": "seed ss_table",
}


def write_stamps(layout: Layout, settings: Settings) -> None:
    table = Path(settings["ss_table"] or BUILTIN_TABLE)
    read_table_file(table)
    for stage, keys in _SETTINGS.items():
        own = dict(settings) if keys is None else {key: settings[key] for key in keys.split()}
        stamp = {"settings": own, "code": code_digest(f"hingescreen.stages.{stage}")}
        if "ss_table" in own:
            stamp["table"] = hashlib.sha256(table.read_bytes()).hexdigest()
        if keys is None:
            stamp["version"] = __version__
        atomic.update_json(layout.stamp(stage), stamp)
