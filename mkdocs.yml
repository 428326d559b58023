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
    - navigation.tabs
    - toc.follow
  palette:
    primary: blue

extra_css: [style.css]
hooks: [scripts/site_hooks.py]

nav:
  - Start: index.md
  - Tutorial:
      - An inflation briefing: notebooks/1-briefing.md
      - Which predictors matter: notebooks/2-qrbma.md
      - Quantiles that drift: notebooks/3-ucqr.md
      - Predictors that come and go: notebooks/4-bdqma.md
      - Curves and skewed shocks: notebooks/5-gpdpm.md
      - Comparing models and priors: notebooks/6-comparing.md
      - Write your own prior: notebooks/7-your-own-prior.md
      - Write your own model: notebooks/8-your-own-model.md
  - How-to guides:
      - Read your data: data.md
      - Make an outlook: outlook.md
      - Add parts and early prices: outlook-parts.md
      - Update it each month: outlook-monthly.md
      - Send a report: report.md
      - Use the command line: command-line.md
      - Fit and check a model: fits.md
      - Read a forecast: forecasts.md
      - Run a backtest: backtests.md
      - Change a prior: priors.md
      - Build a model: own-model.md
      - Act on a warning: warnings.md
  - Ideas:
      - Four ideas: ideas.md
      - Calibration: calibration.md
      - Models:
          - AnchoredQR: models/anchored-qr.md
          - Quantile regression and QRBMA: models/quantile-regression.md
          - UCQR and TVPQR: models/ucqr.md
          - BDQMA and DMA: models/bdqma.md
          - GPDPM: models/gpdpm.md
          - Benchmarks: models/benchmarks.md
          - Ensemble: models/ensemble.md
      - Evidence:
          - The contest: contest.md
          - Nowcasts: nowcasts.md
          - Performance: performance.md
          - Replication: replication.md
          - Korobilis: replication/korobilis.md
          - Barrio: replication/barrio.md
          - Pfarrhofer: replication/pfarrhofer.md
          - Bernardi and others: replication/bernardi.md
          - Clark and others: replication/clark.md
  - Reference:
      - Functions and classes: reference.md
      - Scores and tests: evaluation.md
      - Saved files: saved-files.md
      - Glossary: glossary.md
      - Bibliography: bibliography.md
      - Changelog: changelog.md
      - For contributors: architecture.md

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
