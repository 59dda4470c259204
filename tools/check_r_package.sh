#!/usr/bin/env bash
# Builds the R package and checks it, with its examples and testthat suite. A warning is a failure.
set -euo pipefail

mkdir -p build
cd build
rm -f pyelcic_*.tar.gz
R CMD build ../r_wrapper
# The check asks the repositories for their packages; an empty local one keeps it offline.
mkdir -p repository/src/contrib
: >repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$PWD/repository'))" >Rprofile
R_PROFILE_USER="$PWD/Rprofile" _R_CHECK_TESTS_NLINES_=0 R CMD check --no-manual pyelcic_*.tar.gz
tail -n 5 pyelcic.Rcheck/tests/testthat.Rout | grep FAIL || true
if grep -E '^Status:.*(ERROR|WARNING)' pyelcic.Rcheck/00check.log; then
  exit 1
fi
