"""`python -m exactlife`."""

import sys

from exactlife._cli import main

sys.exit(main())
