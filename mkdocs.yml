site_name: fermion-crosscheck
site_dir: build/site
use_directory_urls: false
hooks: [tools/manual.py]

theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options: { warn_missing_types: false }
            docstring_section_style: list
            show_root_heading: true
            show_source: false
            separate_signature: true
            show_signature_annotations: true
            inherited_members: [at]
            merge_init_into_class: true
            filters: ["!^_"]
            extensions: [tools/fenced_examples.py]

nav:
  - Overview: README.md
  - Tutorial: docs/tutorial.md
  - Computing:
      - docs/engines.md
      - docs/trajectories.md
      - docs/transport.md
      - docs/spin-chains.md
      - docs/fock-space.md
      - docs/conventions.md
  - Checking:
      - docs/verification.md
      - docs/testing.md
      - docs/add-an-operation.md
      - docs/corrections.md
      - reports/validation.md
  - The command line:
      - docs/model-files.md
      - docs/running-a-model.md
      - docs/matrix-files.md
      - docs/files.md
  - Inside:
      - docs/performance.md
      - docs/methods.md
      - docs/architecture.md
  - Reference:
      - reference/hierarchy.md
      - reference/exactfock.md
      - reference/crosscheck.md
      - reference/crosscheck.testing.md
