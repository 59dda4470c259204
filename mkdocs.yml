site_name: pyelcic
# `make docs` gathers the pages here first, because they lie in several folders of the repository.
docs_dir: build/pages
site_dir: build/site
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [docs/site.css]
markdown_extensions: [tables, pymdownx.superfences, toc]
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [tools/reference.py]
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            inherited_members: true
            members_order: source
            filters: ["!^_"]
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - README.md
  - docs/choosing.md
  - Worked examples:
      - vignettes/counts.md
      - vignettes/trial-python.md
      - vignettes/trial-r.md
      - vignettes/small-trial.md
      - vignettes/rejected-correlations.md
      - vignettes/exposure.md
      - vignettes/curves.md
      - vignettes/missing.md
      - vignettes/imputations.md
      - vignettes/penalized.md
      - vignettes/survival-study.md
      - vignettes/survival-ordinal-quantile.md
      - vignettes/own-equations.md
      - vignettes/mixed-languages.md
  - Manual:
      - docs/data.md
      - docs/formulas.md
      - docs/sparse.md
      - docs/imputations.md
      - docs/exposure.md
      - docs/inference.md
      - docs/report.md
      - docs/native.md
      - docs/fits.md
      - docs/method.md
      - docs/extensions.md
      - docs/r.md
      - docs/migration.md
  - Reference:
      - docs/api.md
      - docs/reference.md
      - CHANGELOG.md
  - Evidence:
      - docs/validation.md
      - docs/real-data.md
      - docs/paper.md
      - docs/performance.md
  - Development:
      - docs/architecture.md
      - docs/new-model.md
