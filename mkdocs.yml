# `make docs` builds this site. It loads nothing from the network, either to build or to read.
site_name: railcore
site_dir: out/site
strict: true
use_directory_urls: false  # so that the pages also open straight from the disk
exclude_docs: /site/
hooks: [docs/site/pages.py]
watch: [README.md, CONTRIBUTING.md, src/railcore]
extra_css: [manual.css]
extra:
  generator: false
  run_notebooks: !ENV [RUN_NOTEBOOKS, true]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon:
    logo: material/train
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [docs/site/docstrings.py]
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Home: index.md
  - Getting started:
      - Tutorial: tutorial.md
      - "Notebook: gate counts to loads": notebooks/gates-to-loads.md
      - "Notebook: a better timetable": notebooks/better-timetable.md
      - The command line: commands.md
      - The Python library: python.md
      - Glossary: glossary.md
  - Reading your data:
      - Timetables: timetables.md
      - Demand: demand.md
      - Gate and train counts: counts.md
      - Demand from counts: estimation.md
      - Matrices: matrices.md
      - Recipes: recipes.md
      - Examples and real data: data.md
  - Evaluating a timetable:
      - Assignment: assignment.md
      - Comparing loads with counts: validation.md
      - Simulation: simulation.md
      - Incidents: incidents.md
  - Improving a timetable:
      - Operations and what-ifs: operations.md
      - Optimising: optimize.md
      - Frequencies and circulation: planning.md
      - Express stops: stopping.md
      - Dispatch times: dispatch.md
      - The night window: night.md
      - Studies: study.md
      - Written feeds: written-feeds.md
  - Large runs:
      - Sweeps: sweeps.md
      - Performance: performance.md
  - API reference:
      - Inputs: reference/inputs.md
      - Models: reference/models.md
      - Results: reference/results.md
      - Equilibria on any network: reference/equilibria.md
  - Development:
      - Contributing: contributing.md
      - Architecture: architecture.md
