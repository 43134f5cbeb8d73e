"""A stand-in for PBS, which can be told to kill jobs."""

import os
import shutil

import yaml

from tests.data import ROOT

# The first line of the file `fates` that fits a job says what becomes of it. It has patterns for
# its rule, memory and time, then `run` or an exit status, and perhaps `forgets`. Others just run.
QSUB = r"""#!/bin/bash
here=$(dirname "$0") script=${@: -1}
rule=$(grep -o '"rule": "[a-z_]*"' "$script" | cut -d '"' -f 4)
asked="$rule $(echo "$*" | sed -E 's/.*mem=([0-9]+)mb.*walltime=00:([0-9]+):.*/\1 \2/')"
echo "$asked" >> "$here/submitted"
id=$$.server
read -r _ _ _ code memory < <(while read -r rule mem time rest; do
    [[ $asked == $rule\ $mem\ $time ]] && echo "- - - $rest"; done < "$here/fates")
if [[ -z $code || $code == run ]]; then
    bash "$script" > ".snakemake/log/$id.OU" 2>&1
    code=$?
fi
[[ $memory == forgets ]] || printf '    job_state = F\n    Exit_status = %s\n' "$code" > "$here/$id"
echo "$id"
"""
QSTAT = r"""#!/bin/bash
cat "$(dirname "$0")/${@: -1}" 2> /dev/null || { echo "qstat: Unknown Job Id" >&2; exit 153; }
"""


def install(folder, scripts):
    """Write programs into ``folder``, and return an environment in which they are found."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in scripts.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def hasty_profile(folder):
    """A copy of the profile ``cluster`` that waits as little as it can."""
    shutil.copytree(ROOT / "workflow" / "profiles" / "cluster", folder)
    profile = yaml.safe_load((folder / "profile.yaml").read_text())
    haste = {"seconds-between-status-checks": 1, "latency-wait": 1}
    (folder / "profile.yaml").write_text(yaml.safe_dump(profile | haste))
    return folder
