# This workflow has not been run. The project's own check is .ci/run.
name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  OMP_NUM_THREADS: 1
  OPENBLAS_NUM_THREADS: 1

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - name: Keep symbolic links and line endings as they are
        run: git config --global core.symlinks true && git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - name: Install the R packages
        shell: Rscript {0}
        run: |
          install.packages(c(
            "bit64", "clubSandwich", "data.table", "glmmTMB", "haven", "hms", "knitr", "lme4",
            "markdown", "sandwich", "statmod", "testthat", "tibble"
          ))
      - name: Install the Python packages
        run: RPY2_CFFI_MODE=ABI python -m pip install --editable ".[dev,r]"
      - name: Run the tests
        run: |
          # These need Chromium, or Linux's signals.
          if [ "$RUNNER_OS" != Linux ]; then
            export PYTEST_ADDOPTS="--ignore tests/rbridge/test_process.py -k 'not in_a_browser'"
          fi
          python -m pytest -n auto -m "not slow"
      - name: Check the R package
        if: ${{ !cancelled() }}
        run: FISHPOWER=fishpower Rscript scripts/check_r_package.R

  # As a user installs it: with git's own settings, so without symbolic links on Windows.
  install-from-r:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      - name: Install, standardise and remove
        shell: Rscript {0}
        run: |
          install.packages("remotes")
          remotes::install_local("r_package")
          library(fishpower)
          install_fishpower()
          standardise(kg / hours ~ year + vessel + area, trawl, r_check = "require")
          stopifnot(remove_fishpower())
