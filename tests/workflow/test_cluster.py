import yaml

from tests.data import ROOT
from tests.running import hingescreen, tables_of


def test_the_cluster_profile_gives_a_local_runs_tables(example_run, tmp_path):
    """The scheduler is a script that runs each job at once."""
    profile = yaml.safe_load(
        (ROOT / "workflow" / "profiles" / "cluster" / "profile.yaml").read_text()
    )
    qsub = tmp_path / "qsub"
    qsub.write_text(
        f'#!/bin/bash\necho "$*" >> {tmp_path}/submitted\nbash "${{@: -1}}" >&2\necho $$\n'
    )
    qsub.chmod(0o755)
    profile["cluster-generic-submit-cmd"] = f"{tmp_path}/{profile['cluster-generic-submit-cmd']}"
    (tmp_path / "profile.yaml").write_text(
        yaml.safe_dump(profile | {"seconds-between-status-checks": 1})
    )
    hingescreen("run", "--profile", tmp_path, "--out", tmp_path / "out")
    assert (tmp_path / "submitted").read_text().count("ncpus=1:mem=") == 8
    assert tables_of(tmp_path / "out") == tables_of(example_run)
