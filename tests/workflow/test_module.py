"""The workflow inside another."""

from hingescreen import read_results
from tests.data import EXAMPLE, ROOT
from tests.running import warm_command

HOST = f"""
rule mine:
    default_target: True
    output:
        touch("mine.done"),

rule models:
    output:
        directory("models"),
    shell:
        "mkdir {{output}} && cp {EXAMPLE}/adk_* {{output}} && "
        "cp models/adk_open* models/1e10.pdb.gz"

module hinges:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: config
    prefix: "screen"

use rule * from hinges as hinges_*
"""


def test_a_module_under_a_prefix_screens_what_its_host_makes_and_1e10_stays_an_entry(tmp_path):
    (tmp_path / "Snakefile").write_text(HOST)
    options = ["--cores", 2, "--config", "structures=models", "query=1E10"]
    warm_command("snakemake", *options, cwd=tmp_path)
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"Snakefile", "mine.done"}

    warm_command("snakemake", "hinges_all", *options, cwd=tmp_path)
    pairs = read_results(tmp_path / "screen" / "results", "pairs")
    assert pairs["chain_a", "chain_b", "verdict"].rows() == [
        ("1e10_A", "adk_closed_A", "hinge"),
        ("1e10_A", "adk_open_A", "rigid"),
    ]
    assert (tmp_path / "screen" / "results" / "pairs.tsv").exists()
    assert not (tmp_path / "results").exists()
    again = warm_command("snakemake", "hinges_all", *options, cwd=tmp_path)
    assert "Nothing to be done" in again.stderr + again.stdout
