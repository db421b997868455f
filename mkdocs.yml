site_name: apdeploy
site_description: Where to put the radios along a railway
use_directory_urls: false # so that the pages also open from a folder, although search needs a web server

theme:
  name: material
  font: false # web fonts would need the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [style.css]

hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_root_toc_entry: false
            show_labels: false
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Concepts: concepts/index.md
  - Tutorials:
      - tutorials/metro.md
      - tutorials/main-line.md
      - tutorials/upgrade.md
      - tutorials/comparing-algorithms.md
      - tutorials/operator.md
      - tutorials/propagation-model.md
  - Troubleshooting:
      - troubleshooting/no-feasible-plan.md
      - troubleshooting/common-problems.md
  - Reference:
      - reference/commands.md
      - reference/scenarios.md
      - reference/tunnel-scenarios.md
      - reference/main-line-scenarios.md
      - reference/fading-scenarios.md
      - reference/tables.md
      - reference/importing.md
      - reference/measurements.md
      - reference/choosing.md
      - reference/run-folder.md
      - reference/report.md
      - Surveys: reference/surveys.md
      - reference/simulation.md
      - reference/experiments.md
      - reference/benchmark-suite.md
      - reference/algorithms.md
      - reference/operators.md
      - reference/python.md
      - reference/extending.md
      - API:
          - apdeploy: reference/api/apdeploy.md
          - apdeploy.operators: reference/api/operators.md
          - apdeploy.propagation: reference/api/propagation.md
          - apdeploy.report: reference/api/report.md
  - Models:
      - models/tunnel.md
      - models/main-line.md
      - models/fading.md
      - models/simulation.md
      - models/exact-solvers.md
      - models/accuracy.md
      - models/published-cases.md
  - Background:
      - performance.md
      - architecture.md
      - glossary.md
      - bibliography.md
