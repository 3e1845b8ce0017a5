name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    name: ${{ matrix.targets }} on ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", targets: test test-slow test-bounds notebooks lint docs }
          - { os: ubuntu-latest, python: "3.11", targets: test-lowest }
          - { os: ubuntu-latest, python: "3.13", targets: test-sdist test-install }
          - { os: ubuntu-latest, python: "3.14", targets: test test-slow }
          - { os: macos-latest, python: "3.13", targets: test test-slow }
          - { os: windows-latest, python: "3.13", targets: test test-slow }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os == 'Windows'
        run: choco install make --no-progress
      - run: make PYTHON=python ${{ matrix.targets }}
