site_name: epinetics
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [style.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [scripts/api_signatures.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: true
            filters: ["!^_"]
            docstring_options: { warn_missing_types: false }
nav:
  - index.md
  - Guides:
      - explorer.md
      - tutorial.md
      - methods.md
      - gallery.md
      - studies.md
      - migrating.md
      - models.md
      - networks.md
      - contacts.md
      - towns.md
      - groups.md
      - simulating.md
      - dates.md
      - analysis.md
      - theory.md
      - sweeps.md
      - fitting.md
      - forecasting.md
      - inference.md
      - interventions.md
      - rules.md
      - comparing.md
      - selection.md
      - stepping.md
      - pictures.md
      - report.md
      - scenarios.md
  - Reference:
      - glossary.md
      - api.md
      - scenario-reference.md
      - limits.md
      - model-reference.md
      - simulation-reference.md
      - intervention-reference.md
      - fitting-reference.md
      - forecast-reference.md
      - inference-reference.md
      - analysis-reference.md
      - equations.md
      - exact.md
      - files.md
      - generators.md
      - cases.md
      - clusters.md
      - checkpoints.md
  - Project:
      - performance.md
      - verification.md
      - architecture.md
      - extending.md
