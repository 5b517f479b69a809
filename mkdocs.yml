# Zensical's config. `make docs` builds the site, from a copy of this in build/site/.
site_name: battbench
site_description: Battery life from early cycles, and a fair leaderboard of the methods that predict it.
use_directory_urls: false  # So that site/index.html opens from disk.

theme:
  font: false  # The site fetches nothing.
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [site.css]

# docs/build_site.py expands each `*` to the matching pages that have no other place.
nav:
  - Home: index.md
  - If you have cells:
      - Guide: engineers.md
      - app.md
      - report.md
      - whatif.md
      - predict.md
      - forecast.md
      - verdicts.md
      - report_events.md
      - own_cells.md
      - formats.md
      - training.md
  - If you have a method:
      - Guide: researchers.md
      - adding_a_model.md
      - comparing.md
      - leaderboard.md
      - runs.md
      - notebooks.md
      - lightning.md
      - sweeps.md
      - explanations.md
  - Results:
      - Leaderboard: benchmarks/README.md
      - benchmarks/studies/README.md
      - "benchmarks/*"
  - Reference:
      - glossary.md
      - methods/README.md
      - Model cards: ["methods/*"]
      - data.md
      - sets.md
      - official_data.md
      - reference.md
      - platforms.md
      - CHANGELOG.md
      - "*"
  - Developing:
      - architecture.md
      - CONTRIBUTING.md

validation:
  not_found: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            # A docstring may describe two arguments on one line.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
