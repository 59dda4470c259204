site_name: pyelcic
# `make docs` gathers the pages here first, because they lie in several folders of the repository.
docs_dir: build/pages
site_dir: build/site
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy]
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
  - Learn:
      - README.md
      - docs/install.md
      - vignettes/counts.md
      - vignettes/trial-r.md
      - docs/choosing.md
      - docs/report.md
      - docs/limits.md
  - Recipes:
      - vignettes/small-trial.md
      - vignettes/labelled.md
      - vignettes/repeated-visits.md
      - vignettes/many-covariates.md
      - vignettes/exposure.md
      - vignettes/curves.md
      - vignettes/imputations.md
      - vignettes/missing.md
      - vignettes/weights.md
      - vignettes/matching.md
      - vignettes/risk-ratios.md
      - vignettes/survival-study.md
      - vignettes/competing-risks.md
      - vignettes/three-levels.md
      - vignettes/grades-quantiles.md
      - vignettes/nominal.md
      - vignettes/pipeline.md
      - vignettes/own-equations.md
  - Reference:
      - docs/api.md
      - docs/reference.md
      - docs/data.md
      - docs/formulas.md
      - docs/method.md
      - docs/sparse.md
      - docs/extensions.md
      - docs/inference.md
      - docs/native.md
      - docs/fits.md
      - docs/r.md
      - docs/migration.md
      - docs/architecture.md
      - docs/new-model.md
      - CHANGELOG.md
  - Evidence:
      - docs/validation.md
      - docs/real-data.md
      - docs/paper.md
      - docs/performance.md
