#!/usr/bin/env bash
# Runs the tests that need no R on the oldest versions that pyproject.toml declares.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"${PYTHON:-python3}" -m venv "$work"
sed -nE '/^(dependencies|plot|sklearn) = /,/\]$/ s/.*"([a-z-]+)>=([0-9.]+)".*/\1==\2/p' pyproject.toml |
  tee "$work/floors.txt"
"$work/bin/pip" install --quiet --constraint "$work/floors.txt" '.[plot,dask,sklearn]' \
  polars 'pyarrow<19' pytest pytest-xdist # the newest pyarrow needs NumPy 2
"$work/bin/pip" install --quiet --constraint "$work/floors.txt" autograd autograd-gamma
"$work/bin/pip" install --quiet --no-deps 'lifelines>=0.30' # as in the Makefile
"$work/bin/python" -m pytest -n 2 --dist loadfile -m "not r" -p no:cacheprovider
