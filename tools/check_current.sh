#!/usr/bin/env bash
# Runs testthat, and the tests against R's packages, on the R and Python of the environment given.
set -euo pipefail

export PATH="$1/bin:$PATH" RETICULATE_PYTHON="$1/bin/python" R_LIBS="$1/library" NOT_CRAN=true
mkdir -p "$R_LIBS"
R CMD INSTALL --no-docs r_wrapper
Rscript -e 'for (p in c("base", "reticulate", "survival", "mice")) cat(p, format(packageVersion(p)), "\n")'

Rscript -e 'testthat::test_dir("r_wrapper/tests/testthat", reporter = "check", package = "pyelcic", load_package = "installed")' &
testthat=$!
trap 'kill $testthat 2>/dev/null || true' EXIT
# The rest compare with plain R, or need data that conda-forge lacks.
python -m pytest -n 2 --dist loadfile -p no:cacheprovider -m r tests/r \
  tests/cross/test_{coxph_polr_rq,current_packages,encodings,gee,imputations,interpreter,processes,weights}.py
wait $testthat
