#!/usr/bin/env bash
# Installs the built packages outside the checkout, as a user would, and runs the README's examples.
set -euo pipefail

root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
.venv/bin/python -m build --outdir "$work" >/dev/null
cd "$work"
wheel=$(echo "$work"/pyelcic-*.whl)
unset RETICULATE_PYTHON R_LIBS

example() { awk -v fence='```'"$1" '$0 == fence { on = 1; next } on && $0 == "```" { exit } on' "$root/README.md"; }
example python >example.py
example r >example.R

for source in "$wheel" "git+file://$root"; do
  python3 -m venv --clear env
  env/bin/pip install --quiet "$source" matplotlib
  PATH="$work/env/bin" MPLBACKEND=Agg python example.py | grep '^physlm  *1.34 (1.26 to 1.43)'
done
env/bin/python -c 'from pyelcic.r._session import r_sources; assert all("<- function" in p.read_text() for p in r_sources())'

R CMD build "$root/r_wrapper" >/dev/null
mkdir library
R CMD INSTALL --library=library pyelcic_*.tar.gz 2>/dev/null
export R_LIBS="$work/library" WORKON_HOME="$work/environments"
Rscript -e 'pyelcic::install_pyelcic(commandArgs(TRUE))' "$wheel"
Rscript example.R | grep 'outcome ~ treat + baseline exchangeable'
echo "The wheel, the git URL and the R tarball all work."
