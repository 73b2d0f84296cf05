name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      # Debian, because Ubuntu's Chromium is a snap.
      image: node:20-bookworm
      # Some tests kill a parent process, and wait for its orphans to go.
      options: --init
    steps:
      - uses: actions/checkout@v4
      - name: Let git read a checkout that another user owns
        run: git config --global --add safe.directory '*'
      # The example clients need Go and Rust. The image has Python already.
      - uses: actions/setup-go@v5
        with:
          go-version-file: examples/clients/go/go.mod
          cache-dependency-path: examples/clients/go/go.sum
      - uses: dtolnay/rust-toolchain@stable
      - name: Fetch the conformance vectors
        run: |
          git clone --quiet https://github.com/farcasterxyz/protocol "$RUNNER_TEMP/protocol"
          git -C "$RUNNER_TEMP/protocol" checkout --quiet aa6bdfb
      - run: bash .ci/checks "$RUNNER_TEMP/protocol/vectors/v1"

  image:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - run: docker build --tag lyman .
      - name: Start a hub, wait until it is healthy, and stop it cleanly
        timeout-minutes: 3
        run: |
          docker run --detach --name hub --health-interval 1s lyman
          health() { docker inspect --format '{{.State.Health.Status}}' hub; }
          while [ "$(health)" = starting ]; do sleep 1; done
          docker logs hub
          test "$(health)" = healthy
          docker stop hub
          test "$(docker wait hub)" = 0
