site_name: tailcast
site_description: Bayesian models that forecast the whole distribution of inflation, tails included
strict: true
# Pages then open from the disk, without a server.
use_directory_urls: false

theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - toc.follow
  palette:
    primary: blue

nav:
  - Start: index.md
  - Models:
      - Quantile regression and QRBMA: models/quantile-regression.md
      - UCQR and TVPQR: models/ucqr.md
      - BDQMA and DMA: models/bdqma.md
      - GPDPM: models/gpdpm.md
      - Benchmarks: models/benchmarks.md
      - Ensemble: models/ensemble.md
  - Use:
      - Fits: fits.md
      - Priors: priors.md
      - own-model.md
      - Data: data.md
      - Forecasts: forecasts.md
      - Backtests: backtests.md
      - Evaluation: evaluation.md
      - Command line: command-line.md
      - Saved files: saved-files.md
  - Evidence:
      - Calibration: calibration.md
      - Performance: performance.md
      - Replication:
          - Overview: replication.md
          - Korobilis: replication/korobilis.md
          - Barrio: replication/barrio.md
          - Pfarrhofer: replication/pfarrhofer.md
          - Bernardi and others: replication/bernardi.md
          - Clark and others: replication/clark.md
  - Architecture: architecture.md
  - Reference: reference.md

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
