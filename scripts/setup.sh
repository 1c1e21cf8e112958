# shellcheck shell=bash
# Sourced by the other scripts. Each function installs what is missing and does nothing otherwise.

set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
TARGET=${CARGO_TARGET_DIR:-$ROOT/target}

# install_package DEBIAN_NAME HOMEBREW_NAME
install_package() {
  if command -v apt-get >/dev/null; then
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$1" >&2
  elif command -v brew >/dev/null; then
    brew install "$2" >&2
  else
    echo "Install what Debian calls $1, and run this again." >&2
    exit 2
  fi
}

need_rust() {
  command -v cc >/dev/null || install_package build-essential gcc
  PATH=$PATH:$HOME/.cargo/bin
  if ! command -v cargo >/dev/null; then
    command -v curl >/dev/null || { install_package ca-certificates ca-certificates && install_package curl curl; }
    curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path >&2
  fi
}

need_cbc() {
  command -v pkg-config >/dev/null || install_package pkg-config pkg-config
  if ! pkg-config --exists cbc; then
    install_package coinor-libcbc-dev cbc
    # An earlier build would remember that there was no CBC.
    cargo clean --quiet --manifest-path "$ROOT/Cargo.toml" --package simmin --package coin_cbc_sys
  fi
}

# need_python PACKAGE...: puts a virtual environment with these packages on the PATH.
need_python() {
  if [ ! -x "$TARGET/venv/bin/pip" ]; then
    python3 -c 'import ensurepip' 2>/dev/null || install_package python3-venv python
    python3 -m venv "$TARGET/venv"
  fi
  PATH=$TARGET/venv/bin:$PATH
  pip install --quiet --disable-pip-version-check "$@" >&2
}
