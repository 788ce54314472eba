site_name: jaxur
site_description: Unit-root, cointegration and panel tests, with finite-sample p-values, in JAX
site_dir: build/site
strict: true
use_directory_urls: false  # so that the pages open straight from the disk

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site asks nothing of the network
  palette:
    primary: blue grey
    accent: indigo
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - toc.follow

extra_css: [site.css]
hooks: [experiments/site/hooks.py]
watch: [jaxur, CONTRIBUTING.md]

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 2 }
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            extensions: [experiments.site.docstrings]
            line_length: 1000  # the style sheet wraps a signature
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - index.md
      - first-verdict.md
      - custom-tests.md
      - monte-carlo.md
      - choosing.md
      - migrating.md
      - paper.md
      - gallery.md
  - Testing data:
      - tests.md
      - files.md
      - platforms.md
      - robust.md
      - breaks.md
      - bubbles.md
      - cointegration.md
      - ardl.md
      - pairs.md
      - prediction.md
      - panels.md
      - panel-cointegration.md
      - dynamic-panels.md
      - trends.md
  - Studying tests:
      - simulation.md
      - toolkit.md
      - power.md
      - envelopes.md
      - bounds.md
      - scale.md
  # The hooks add a page for each family of experiments/site/families.py.
  - Reference:
      - reference.md
  - Background:
      - pvalues.md
      - peers.md
      - jax.md
      - benchmarks.md
      - architecture.md
      - contributing.md
