# Runs the tests on Linux, Windows and macOS. For a version tag, it also builds the wheels and the
# plugins. This file passes actionlint, but it has not yet been run on GitHub.
name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  linux:
    name: Lint and tests on Linux
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    # The scripts install Debian's packages, and Ubuntu's Chromium is only a snap. --init reaps the
    # processes that the tests kill, and JACK and Chromium need more shared memory than the default.
    container:
      image: debian:12
      options: --init --shm-size=1g
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates gcc git libc6-dev python3-venv
      - uses: actions/checkout@v5
      - run: scripts/test

  desktop:
    name: Tests on ${{ matrix.os }} with Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e ".[test]"
      # tests/support/platforms.py skips the tests that need Linux, and -rs lists them.
      - run: python -m pytest -q -n auto -rs

  release:
    name: Wheels and plugins
    # It does not wait for the desktop tests, so that their failures can be studied with its files.
    needs: linux
    if: github.ref_type == 'tag'
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container: debian:12
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates gcc git libc6-dev python3-venv
      - uses: actions/checkout@v5
      - run: scripts/wheels dist
      - name: Check that the tag names the version that was built
        run: test "v$(.venv/bin/polypitch --version | cut -d ' ' -f 2)" = "$GITHUB_REF_NAME"
      - uses: actions/upload-artifact@v4
        with:
          name: polypitch-${{ github.ref_name }}
          path: dist
          if-no-files-found: error
