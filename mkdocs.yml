site_name: sscomp
strict: true
use_directory_urls: false # so that site/index.html opens without a server
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
  palette:
    - media: "(prefers-color-scheme)" # follow the system, also when it changes
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}
hooks: [scripts/site/files.py, scripts/site/commands.py, scripts/site/names.py, scripts/site/results.py]
extra_css: [scripts/site/site.css]
extra_javascript: [scripts/site/names.js, scripts/site/search.js]
validation:
  anchors: warn
  omitted_files: info # the stored tables, which the pages link to
  unrecognized_links: warn
markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # the estimators' docstrings are put together on import
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false, ignore_init_summary: true}
            filters: ["!.*"] # only the members that docs/api.md names
            heading_level: 3
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            merge_init_into_class: true
            separate_signature: true
            show_overloads: false
            line_length: 100
            show_source: false
nav:
  - Home: README.md
  - Tutorials:
      - docs/tutorials/reproduce.md
      - docs/tutorials/new-method.md
      - docs/tutorials/trained-method.md
      - docs/tutorials/your-data.md
  - How to:
      - docs/own-data.md
      - docs/correcting.md
      - docs/new-data.md
      - docs/gaps.md
      - docs/own-method.md
      - docs/trained-methods.md
      - docs/other-programs.md
      - docs/tables.md
      - docs/reproducing.md
      - docs/gpu.md
      - docs/dask.md
      - docs/upgrading.md
  - Results:
      - docs/leaderboard.md
      - docs/which-method.md
      - docs/fidelity.md
      - docs/results.md
      - benchmarks/README.md
  - How it works:
      - docs/methods.md
      - docs/auto.md
      - docs/theory.md
      - docs/architecture.md
  - Reference:
      - docs/commands.md
      - docs/api.md
      - docs/files.md
      - docs/configs.md
