# `make demo` and `make test` set up all that they need, inside .venv and build.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
CURRENT := $(CURDIR)/build/current

export RETICULATE_PYTHON := $(BIN)/python
export R_LIBS := $(CURDIR)/build/rlib$(if $(R_LIBS),:$(R_LIBS))
export LANG := $(if $(filter %UTF-8 %utf8,$(LANG)),$(LANG),C.UTF-8)

.PHONY: demo test check setup lint quick-tests r-check docs install-check minimum-check vignettes
.PHONY: current-setup current-check bench reproduce studies sweep stress

demo: .venv/base.stamp
	$(BIN)/python tools/demo.py

test: setup
	$(MAKE) --jobs 2 --output-sync --assume-old setup r-check lint docs
	$(BIN)/python -m pytest -n 2 --dist loadfile

check: setup
	$(MAKE) --jobs 2 --output-sync --assume-old setup lint quick-tests

quick-tests: setup
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not r and not slow"

setup: .venv/base.stamp
	bash tools/install_r.sh
	$(MAKE) .venv/dev.stamp
	mkdir -p build/rlib
	R CMD INSTALL --library=build/rlib r_wrapper

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	Rscript tools/lint.R

r-check: setup
	bash tools/check_r_package.sh

docs: setup
	rm -rf build/pages
	mkdir -p build/pages
	cp -R README.md CHANGELOG.md CITATION.cff LICENSE docs vignettes build/pages
	$(BIN)/mkdocs build --strict

minimum-check:
	PYTHON=$(PYTHON) bash tools/check_minimum_versions.sh

current-setup: $(CURRENT)/stamp

current-check: current-setup
	bash tools/check_current.sh $(CURRENT)

install-check: setup current-setup
	bash tools/check_install.sh $(CURRENT)/bin

vignettes: setup
	$(BIN)/python -m tools.generated
	$(BIN)/python -m tools.vignettes

bench: setup .venv/studies.stamp
	$(BIN)/python -m benchmarks

reproduce: .venv/base.stamp
	$(BIN)/python -m validation.reproduce $(TABLE)

studies: setup .venv/studies.stamp
	$(BIN)/python -m validation.studies $(TABLE)

sweep: setup
	$(BIN)/python -m validation.sweep $(TABLE)

stress: setup
	$(BIN)/python -m validation.stress
	$(BIN)/python -m validation.differential
	$(BIN)/python -m validation.differential.sparse

.venv/base.stamp: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev.stamp: .venv/base.stamp
	$(BIN)/pip install --quiet --editable '.[dev]' \
		"$$($(BIN)/python -c 'from pyelcic.r._session import suitable_rpy2; print(suitable_rpy2())')"
	@# lifelines asks for pandas < 3 but works with it. `dev` has its other dependencies.
	$(BIN)/pip install --quiet --no-deps 'lifelines>=0.30'
	touch $@

.venv/studies.stamp: .venv/base.stamp
	$(BIN)/pip install --quiet --editable '.[studies]'
	touch $@

$(CURRENT)/stamp: tools/current.yml pyproject.toml
	rm -rf $(CURRENT)
	micromamba create --yes --quiet --prefix $(CURRENT) --file tools/current.yml
	$(CURRENT)/bin/pip install --quiet --root-user-action ignore \
		--requirement r_wrapper/inst/python/requirements.txt matplotlib pytest pytest-xdist
	touch $@
