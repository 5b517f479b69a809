name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # The tests run the released commit.
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: bash .ci/run

  # The macOS and Windows jobs have never been run: the code was only read for those systems.
  # They may fail without failing the workflow until they have passed once.
  platforms:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    continue-on-error: ${{ matrix.os != 'ubuntu-latest' }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - {name: oldest versions, os: ubuntu-latest, python: "3.11", resolution: lowest-direct}
          - {name: newest versions, os: ubuntu-latest, python: "3.14", resolution: highest}
          - {name: macOS (not yet run), os: macos-latest, python: "3.13", resolution: highest}
          - {name: Windows (not yet run), os: windows-latest, python: "3.13", resolution: highest}
    env:
      PYTHONUTF8: "1"
      UV_SYSTEM_PYTHON: "1"
      UV_TORCH_BACKEND: cpu
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os == 'macOS'
        run: brew install libomp  # For XGBoost.
      - run: python -m pip install uv
      - run: uv pip install --resolution ${{ matrix.resolution }} --editable .
      - run: uv pip install --editable ".[dev,all]"
      - run: python -m pytest -n 2 -m "not slow"
