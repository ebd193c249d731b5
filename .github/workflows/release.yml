name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write

jobs:
  release:
    runs-on: ubuntu-24.04
    # Each of the six targets compiles the Temporal server.
    timeout-minutes: 120
    env:
      GITHUB_TOKEN: ${{ secrets.GITHUB_TOKEN }}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - name: Build the files into a draft release
        uses: goreleaser/goreleaser-action@v6
        with:
          version: "~> v2"
          args: release --clean --parallelism 2
      - name: Deliver an event from the archive and from the package
        run: go test ./e2e/release -dist "$PWD/dist"
      - name: Add the packages for receivers
        run: |
          npm pack ./sdk/node --pack-destination dist
          pipx run build --wheel --outdir dist sdk/python
          (cd dist && sha256sum hookline-*.tgz hookline-*.whl >>checksums.txt)
          gh release upload --clobber "$GITHUB_REF_NAME" dist/hookline-*.tgz dist/hookline-*.whl dist/checksums.txt
      - name: Publish
        run: gh release edit "$GITHUB_REF_NAME" --draft=false
