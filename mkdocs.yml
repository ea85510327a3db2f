# `mkdocs serve` shows the manual, and `mkdocs build` writes it to build/site. Both need the extra
# `docs`. The pages load nothing from the network.
site_name: rtfield
site_dir: build/site
strict: true
use_directory_urls: false
watch: [README.md, examples, rtfield]
hooks: [tools/site/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon: {logo: material/waveform}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}
extra_css: [site.css]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [tools/site/examples.py]
            docstring_section_style: list
            # One line may describe several arguments. tests/docs checks that each is named.
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
              returns_multiple_items: false
              returns_named_value: false
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            line_length: 80
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

# index.md, api/ and examples/ are made by the hooks.
nav:
  - Home: index.md
  - Using it:
      - getting-started.md
      - live.md
      - control.md
      - protection.md
      - rooms.md
      - noise-control.md
      - calibration.md
      - rendering.md
      - report.md
      - methods.md
      - sparse.md
      - large-systems.md
      - exchange.md
  - Research:
      - papers.md
      - accuracy.md
      - Examples:
          - examples/paper_figure.md
          - examples/compare_methods.md
          - examples/ideal_response.md
          - examples/own_controller.md
  - Reference:
      - commands.md
      - python.md
      - API:
          - api/rtfield.md
          - api/rtfield.anc.md
          - api/rtfield.figures.md
          - api/rtfield.sparse.md
      - recipes.md
      - arrays.md
      - layouts.md
      - scenes.md
      - conventions.md
      - limits.md
      - platforms.md
      - bank-file.md
      - performance.md
      - development.md
