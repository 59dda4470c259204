#!/usr/bin/env bash
# Installs R and the R packages that the tests need, where they are missing.
set -euo pipefail

packages=(
  reticulate generics geepack glmnet haven jsonlite knitr lintr MASS testthat tibble
  HSAUR3 MatchIt lme4 mlmRev nlme plm rpart survival
  broom car effects emmeans lmtest mice mitml multcomp quantreg sandwich statmod survey
  bit64 foreign mitools remotes
)

missing=("${packages[@]}")
if command -v Rscript >/dev/null; then
  read -ra missing <<<"$(Rscript -e 'p <- commandArgs(TRUE)' \
    -e 'cat(p[!nzchar(vapply(p, function(x) system.file(package = x), ""))])' "${packages[@]}")"
  [ ${#missing[@]} -gt 0 ] || exit 0
fi

if ! command -v apt-get >/dev/null; then
  echo "Install R 4.1 or later, then these R packages, and run make again: ${missing[*]}" >&2
  exit 1
fi

sudo=()
[ "$(id -u)" = 0 ] || sudo=(sudo)
debian=$(printf 'r-cran-%s ' "${missing[@]}" | tr '[:upper:]' '[:lower:]')
"${sudo[@]}" apt-get update -qq
# shellcheck disable=SC2086  # the names are meant to split
"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
  r-base-dev r-recommended libtirpc-dev $debian
