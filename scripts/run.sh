#!/bin/sh
# Run exactlife from .venv, which is set up on first use. Arguments go to exactlife.
set -eu
root=$(dirname "$0")/..
[ -x "$root/.venv/bin/exactlife" ] || sh "$root/scripts/setup.sh"
exec "$root/.venv/bin/exactlife" "$@"
