#!/usr/bin/env bash
# Jobs import hingescreen from where the Snakefile did, which it names in HINGESCREEN_CODE. A copy
# in the environment would stay as it is when the checkout or the installed package changes.
set -euo pipefail
packages=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
echo 'import os, sys; sys.path += filter(None, [os.environ.get("HINGESCREEN_CODE")])' \
    > "$packages/hingescreen.pth"
