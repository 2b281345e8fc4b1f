#!/bin/sh
# Create .venv and install exactlife into it. An argument names extras, as in: sh scripts/setup.sh test
set -eu
cd "$(dirname "$0")/.."
[ -x .venv/bin/python ] || "${PYTHON:-python3}" -m venv .venv
.venv/bin/python -m pip install --quiet --editable ".${1:+[$1]}"
.venv/bin/python -m compileall -q exactlife derive numeric generated
