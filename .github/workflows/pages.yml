name: Book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    outputs:
      notebooks: ${{ steps.notebooks.outputs.artifact-id }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements*.txt
      # Before the other packages are installed, to show that the book needs none of them.
      - run: make fresh
      - run: make lint
      # The browser test uses the runner's own Chrome.
      - run: make test
        env:
          PENSIONLAB_NO_SKIPS: "1"
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      # This writes nothing while repository.url in _config.yml is empty.
      - run: .venv/bin/python -m booktools.colab
      - id: notebooks
        uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: _build/colab
          if-no-files-found: ignore

  # The commands of docs/installing.md, without make. Publishing does not wait for these.
  platforms:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-24.04, python: "3.15", scripts: bin}
          - {os: macos-latest, python: "3.13", scripts: bin}
          - {os: windows-latest, python: "3.13", scripts: Scripts}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      PY: .venv/${{ matrix.scripts }}/python
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: requirements*.txt
      - run: python -m booktools.install
      - run: '"$PY" -m booktools.build --fresh'
      - run: python -m booktools.install checks grading
      - run: '"$PY" -m pytest -n 3 -rfEs'

  deploy:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: build
    runs-on: ubuntu-24.04
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5

  # The branch that the Colab buttons open. It holds one commit, which each run replaces.
  colab:
    if: >-
      github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
      && needs.build.outputs.notebooks != ''
    needs: build
    runs-on: ubuntu-24.04
    concurrency: colab
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
      - env:
          REMOTE: https://x-access-token:${{ github.token }}@github.com/${{ github.repository }}
        run: |
          git init --quiet
          git add -- *.ipynb
          git -c user.name="Book workflow" -c user.email=workflow@example.invalid \
            commit --quiet --no-gpg-sign --message "Publish the notebooks of $GITHUB_SHA"
          git push --force "$REMOTE" HEAD:refs/heads/colab-notebooks
