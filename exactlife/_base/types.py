"""Names for the kinds of value that pass between the layers."""

import os
from typing import TYPE_CHECKING, Any, SupportsFloat, TypeAlias

if TYPE_CHECKING:
    from mpmath import mpf

# A SymPy object. SymPy has no type information.
Expr: TypeAlias = Any
# A SymPy symbol's value when its printed formula runs: a number, an array, a ball or a sum of terms.
Operand: TypeAlias = Any
# A number as a user gives it. A float stands for the decimal that it prints as; any other is exact.
Numeric: TypeAlias = SupportsFloat | str
# A result: a float, or an mpmath number if digits were asked for.
Real: TypeAlias = "float | mpf"
FilePath: TypeAlias = str | os.PathLike[str]
