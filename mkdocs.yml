site_name: fishpower-bridge
site_description: Standardised CPUE indices and effective effort from logbooks, checked against R
site_dir: build/site
use_directory_urls: false  # so that the site also opens from a folder

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from the network
  navigation_depth: 3
extra_css: [site.css]

hooks: [scripts/mkdocs_hooks.py]
markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - toc: { permalink: true }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Getting started:
      - index.md
      - start-in-r.md
      - walk-through.md
  - How-to guides:
      - The tools:
          - analysis-file.md
          - from-r.md
          - from-python.md
          - recipes.md
      - The data:
          - logbook.md
          - screen.md
          - fleets.md
      - The model:
          - default-model.md
          - families.md
          - random-effects.md
          - smooths.md
          - diagnostics.md
          - model-choice.md
      - The index:
          - population.md
          - periods.md
          - ages.md
          - space.md
          - targeting.md
      - Fishing power:
          - power.md
          - catchability.md
          - partial-f.md
          - depletion.md
      - The assessment:
          - formats.md
          - xsa.md
          - scenarios.md
          - advice.md
          - spict.md
          - report.md
  - Reference:
      - Keys of the analysis file: reference/keys.md
      - Commands: reference/commands.md
      - R functions: reference/r.md
      - Python functions: reference/python.md
      - Tables and columns: reference/tables.md
      - formulas.md
      - input-files.md
      - outputs.md
      - glossary.md
      - upgrading.md
  - Methods:
      - The index and effective effort: methods.md
      - GLMMs, GAMs and random fields: methods/mixed.md
      - Fishing power: methods/power.md
      - Diagnostics and model choice: methods/diagnostics.md
      - Targeting and ages: methods/composition.md
      - Assessment and advice: methods/assessment.md
      - Partial F and local depletion: methods/trips.md
      - differences.md
  - Validation and limitations:
      - limits.md
      - r-check.md
      - validation/coverage.md
      - validation/generator.md
      - validation/extensions.md
      - validation/assessment.md
      - performance.md
  - Development: development.md
