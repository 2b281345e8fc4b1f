"""`python -m exactlife`."""

import sys

from exactlife._cli import program

sys.exit(program())
