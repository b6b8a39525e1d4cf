site_name: firstpassage
site_description: First-passage times, exact in the tails and fast
site_dir: build/site
strict: true

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/tail-report.md
      - tutorials/loan-book.md
      - tutorials/fitting-times.md
      - examples.md
  - Processes:
      - laws.md
      - brownian-motion.md
      - geometric-brownian-motion.md
      - ornstein-uhlenbeck.md
      - jump-diffusion.md
      - barriers.md
      - correlated-brownian.md
      - noisy-reports.md
      - matching-curves.md
      - fitting.md
  - Credit:
      - curves.md
      - portfolio.md
      - tail.md
      - frailty.md
      - tranches.md
      - counterparty-risk.md
  - Files and commands:
      - command-line.md
      - books.md
      - files.md
      - batch.md
  - Methods:
      - methods/brownian-motion.md
      - methods/ornstein-uhlenbeck.md
      - methods/jump-diffusion.md
      - methods/barriers.md
      - methods/correlated-brownian.md
      - methods/noisy-reports.md
      - methods/matching-curves.md
      - methods/fitting.md
      - methods/curves.md
      - methods/portfolio.md
      - methods/tail.md
      - methods/frailty.md
      - methods/tranches.md
      - methods/counterparty-risk.md
  - Reference: # tools/manual/reference.py adds a page for each public name
      - reference.md
      - limits.md
      - glossary.md
  - About:
      - accuracy.md
      - performance.md
      - timings.md
      - upgrading.md
      - bibliography.md
      - architecture.md
      - contributing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the theme's fonts would be downloaded
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - search.highlight

extra:
  polyfills:
    - assets/iframe-worker.js
extra_css:
  - assets/manual.css

markdown_extensions:
  - admonition
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true

hooks:
  - tools/manual/checkout.py
  - tools/manual/figures.py
  - tools/manual/mathml.py
  - tools/manual/reference.py

plugins:
  - offline
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)|&[lg]t;'
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_section_style: list
            docstring_style: numpy
            extensions: [tools/manual/choices.py]
            filters: ["!^_", "^__call__$"]
            heading_level: 1
            line_length: 90
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
