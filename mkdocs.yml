# `make docs` builds this. The site has the repository's layout, so each link works in both.
site_name: spinmem
strict: true
use_directory_urls: false  # So that it opens from a folder, with no server.
hooks: [docs/site/hooks.py]
theme:
  name: readthedocs
  highlightjs: false  # It would come from another host.
extra_css: [docs/site/site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: README.md
  - Tutorial: docs/tutorial.md
  - Devices:
      - docs/device-file.md
      - docs/sequences.md
      - docs/tables.md
  - Commands:
      - simulate: docs/simulate.md
      - sweep and optimize: docs/sweeps.md
      - spectrum: docs/spectrum.md
      - fit-line: docs/fit-line.md
      - fit-cavity: docs/fit-cavity.md
      - fit-echo: docs/fit-echo.md
  - Interface:
      - docs/api.md
      - docs/public.md
  - Studies:
      - docs/workflow.md
      - docs/figures.md
      - docs/paper.md
      - docs/experiments.md
      - docs/extensions.md
  - Inside:
      - docs/method.md
      - docs/performance.md
      - docs/architecture.md
      - CONTRIBUTING.md

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc:
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # As GitHub's.

plugins:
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
            show_labels: false
            docstring_section_style: list
            docstring_options: {returns_named_value: false, returns_multiple_items: false}
