#!/usr/bin/env bash
# Install into a fresh environment outside the checkout, and run the example there.
# With no argument this builds a wheel. With `git`, it installs the last commit by URL.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'chmod -R u+w "$folder"; rm -rf "$folder"' EXIT
cd "$folder"

if [[ ${1:-} == git ]]; then
    package="git+file://$root"
else
    "$root/.venv/bin/python" -m build --wheel --outdir . "$root" > /dev/null
    package=$(echo ./*.whl)
fi
"$root/.venv/bin/python" -m venv fresh
fresh/bin/pip install --quiet --no-compile --constraint "$root/constraints.txt" "$package"
chmod -R a-w fresh/lib/*/site-packages/hingescreen

PATH=/usr/bin:/bin fresh/bin/hingescreen run
grep -q $'adk_closed_A\tadk_open_A\thinge' results/pairs.tsv
test -s results/report.html
