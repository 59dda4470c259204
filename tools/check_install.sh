#!/usr/bin/env bash
# Installs each package alone, outside the checkout, as a user would, and runs the README's examples.
# It tests the last commit. Its argument is the folder of the current R's programs.
set -euo pipefail

root=$PWD
current=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset RETICULATE_PYTHON R_LIBS VIRTUAL_ENV
PATH=${PATH//"$root/.venv/bin:"/}

example() { awk -v fence='```'"$1" '$0 == fence { on = 1; next } on && $0 == "```" { exit } on' "$root/README.md"; }
{ example python; echo 'selection.report(); selection.plot()'; } >example.py
example r | sed 's/family = binomial/&, n_jobs = 2/' >example.R
grep -q n_jobs example.R
# So small a search stays in one process, whereas resamples always go to the workers.
echo 'stopifnot(nrow(pyelcic::elcic_bootstrap(selection, 2, n_jobs = 2)$replicates) == 2)' >>example.R
echo 'cat("Python is in", reticulate::py_config()$python, "\n")' >>example.R

git clone --quiet "$root" clone
git -c core.symlinks=false clone --quiet "$root" without-links
"$root/.venv/bin/python" -m build --outdir . clone >build.log 2>&1
for source in pyelcic-*.whl "git+file://$root"; do
  python3 -m venv --clear env
  env/bin/pip install --quiet "$source" matplotlib
  PATH="$work/env/bin" MPLBACKEND=Agg python example.py | grep 'lncoins + physlm + disea  *42.92' >/dev/null
  env/bin/python -c 'from pyelcic.r._session import r_sources; assert all("<- function" in p.read_text() for p in r_sources())'
  echo "ok: Python, from $source"
done

# These stand in for reticulate's downloads of uv and of a Python.
python3 -m venv uv && uv/bin/pip install --quiet uv
export RETICULATE_UV="$work/uv/bin/uv" UV_PYTHON_DOWNLOADS=never UV_PYTHON_SEARCH_PATH="$current"
export UV_CACHE_DIR="$work/cache" PIP_CACHE_DIR="$work/cache"
R CMD build clone/r_wrapper >/dev/null

from_git() { Rscript -e "remotes::install_git('file://$root', subdir = 'r_wrapper', upgrade = 'never', dependencies = FALSE, quiet = TRUE)"; }
install() {
  case $1 in
    tarball) R CMD INSTALL "$work"/pyelcic_*.tar.gz ;;
    git) from_git ;;
    git-without-links) GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=core.symlinks GIT_CONFIG_VALUE_0=false from_git ;;
    clone-without-links) R CMD INSTALL "$work/without-links/r_wrapper" ;;
  esac
  case $1 in
    *-without-links) test -f "$R_LIBS/pyelcic/python/pyelcic" ;;
    *) test -d "$R_LIBS/pyelcic/python/pyelcic" ;;
  esac
}

# The steps that the package itself asks for, before its first analysis.
first_use() {
  case $1-$2 in
    *-clone-without-links)
      (Rscript "$work/example.R" 2>&1 || true) | grep 'install_pyelcic("<folder>")'
      Rscript -e "pyelcic::install_pyelcic('$work/without-links')" ;;
    old-tarball) # after a try that was killed
      mkdir -p ~/.virtualenvs/r-pyelcic/bin && touch ~/.virtualenvs/r-pyelcic/bin/python
      (Rscript "$work/example.R" 2>&1 || true) | grep 'install_pyelcic() once'
      Rscript -e 'pyelcic::install_pyelcic()' ;;
    old-*) printf 'pyelcic::elcic(-1:2, 1)\nyes\n' | R --interactive --no-save | grep 'Download them now' ;;
  esac
}

for reticulate in old current; do
  for route in tarball git git-without-links clone-without-links; do
    (
      [ $reticulate = old ] || PATH="$current:/usr/bin:/bin"
      HOME=$(mktemp -d -p "$work")
      export HOME R_LIBS="$HOME/library"
      mkdir "$R_LIBS"
      exec 3>&1
      trap '[ $? = 0 ] || cat "$work/log" >&3' EXIT
      cd clone # beside pyproject.toml, which reticulate takes for Poetry's
      { install $route; first_use $reticulate $route; Rscript "$work/example.R"; } >"$work/log" 2>&1
      grep -q 'outcome ~ treat + baseline exchangeable 26.57321' "$work/log"
      case $reticulate-$route in
        old-* | *-clone-without-links) grep -q "Python is in $HOME/.virtualenvs/r-pyelcic" "$work/log" ;;
        *) grep -q "Python is in $UV_CACHE_DIR" "$work/log" ;;
      esac
      if grep -q Poetry "$work/log"; then exit 1; fi
    )
    echo "ok: R with $reticulate reticulate, from $route"
  done
done
