name: CI

on:
  pull_request:
  push:
    branches: [main]
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with: { go-version-file: go.mod, cache-dependency-path: "**/go.sum" }
      # As `make test`, since Windows may have no make.
      - name: Test
        run: |
          for module in . testdb testdb/drivers; do
            go -C "$module" test -tags sqlite_fts5,sqlite_math_functions -race ./...
          done

  archives:
    if: github.ref_type == 'tag'
    needs: test
    strategy:
      matrix:
        os: [ubuntu-latest, macos-latest, macos-15-intel]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-go@v6
        with: { go-version-file: go.mod }
      - name: Build for Linux and Windows
        if: runner.os == 'Linux'
        run: |
          release/debian gcc-aarch64-linux-gnu libc6-dev-arm64-cross gcc-mingw-w64-x86-64 zip
          make release
      - name: Build for macOS
        if: runner.os == 'macOS'
        run: make dist
      # This fails unless the tag is the version in the source.
      - uses: ./
        with:
          version: ${{ github.ref_name }}
          downloads: file://${{ github.workspace }}/dist
      - name: Try the archive
        run: sqlsnap verify migrations --strict
      - uses: actions/upload-artifact@v4
        with: { name: "${{ matrix.os }}", path: dist/* }

  publish:
    needs: archives
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with: { path: dist, merge-multiple: true }
      - name: Publish
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" dist/* --repo "$GITHUB_REPOSITORY" --verify-tag --generate-notes
