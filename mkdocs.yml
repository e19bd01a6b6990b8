site_name: fermion-crosscheck
site_dir: build/site
use_directory_urls: false
hooks: [tools/manual.py]

theme:
  name: material
  font: false
  features: [navigation.sections, toc.integrate, content.code.copy, search.highlight]

extra:
  generator: false
  polyfills: [docs/assets/iframe-worker.js]
extra_css: [docs/assets/site.css]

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
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options: { warn_missing_types: false, returns_multiple_items: false }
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
  - Tutorials:
      - docs/tutorial.md
      - docs/spin-chains.md
  - How-to guides:
      - docs/testing.md
      - docs/add-an-operation.md
      - docs/verification.md
      - docs/engines.md
      - docs/transport.md
      - docs/trajectories.md
      - docs/fock-space.md
      - docs/running-a-model.md
  - Reference:
      - docs/conventions.md
      - docs/rules.md
      - docs/assertions.md
      - docs/checker.md
      - docs/model-files.md
      - docs/model-checks.md
      - docs/matrix-files.md
      - docs/files.md
      - reference/hierarchy.md
      - reference/exactfock.md
      - reference/crosscheck.md
      - reference/crosscheck.testing.md
  - Explanation:
      - docs/corrections.md
      - reports/validation.md
      - docs/methods.md
      - docs/proofs.md
      - docs/performance.md
      - docs/architecture.md
