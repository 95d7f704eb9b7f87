#!/usr/bin/env bash
# Usage: check-wheel.sh [REQUIREMENT]
# Installs the wheel (or REQUIREMENT, such as a git URL) in a new environment, and uses it outside the checkout.
set -euo pipefail
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if (($#)); then
    requirement=$1
else
    "$python" -m build --outdir "$scratch/dist" . >"$scratch/build.log" 2>&1 || { cat "$scratch/build.log"; exit 1; }
    requirement=$(echo "$scratch"/dist/*.whl)
fi
"$python" -m venv "$scratch/venv"
"$scratch/venv/bin/python" -m pip install --quiet --no-compile "$requirement"
cp examples/points.csv examples/tsc.py "$scratch"
stored=$(ls results)
cd "$scratch"
venv/bin/sscomp run synthetic --methods tsc.py:tsc --trials 2 --sizes 150
venv/bin/sscomp compare synthetic runs/synthetic | grep "tsc.py:tsc minus each method"
venv/bin/sscomp run field-full --methods Ours=tsc.py:tsc,trr --sets digits --trials 1 --affinities
test -s runs/field-full/affinities-digits.png
venv/bin/sscomp compare field-full runs/field-full --baselines auto >/dev/null
grep Ours runs/comparison/tabular.tex
for name in $stored; do test -s venv/lib/*/site-packages/sscomp_cli/results/"$name"/trials.csv; done
venv/bin/sscomp cluster points.csv -k 3 --labels group | grep "accuracy: 100.00%"
venv/bin/sscomp cluster points.csv -k 3 --missing fill --save model.sscomp
venv/bin/sscomp predict model.sscomp points.csv --labels group | grep "accuracy: 100.00%"
venv/bin/sscomp cluster points.csv --clusters labels.csv --merge 0,1 --name 0=Both --report page.html | grep "Both"
