site_name: epinetics
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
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
  - Begin: [tutorial.md, gallery.md, methods.md, migrating.md]
  - Input: [models.md, generators.md, files.md, contacts.md, cases.md]
  - Simulation: [simulating.md, interventions.md, selection.md, sweeps.md, fitting.md]
  - Theory: [analysis.md, theory.md, equations.md, exact.md]
  - Output: [pictures.md, report.md]
  - Long jobs: [clusters.md, checkpoints.md]
  - Reference: [scenarios.md, api.md, limits.md]
  - The project: [performance.md, verification.md, architecture.md]
