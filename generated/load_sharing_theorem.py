# Generated from derive/code/theorems.py. Edit that file, then run: python scripts/regenerate.py
"""The closed sums of a unit whose moves are 0->1, 0->2, 2->3, 1->3."""

from collections import defaultdict
from functools import cache

from exactlife._base.types import Operand


def clock_1(
    algebra: Operand,
    w_1: Operand,
    epsilon_2: Operand,
    epsilon_3: Operand,
    epsilon_4: Operand,
    x_1: Operand,
    lambda_2: Operand,
    lambda_3: Operand,
    lambda_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of all that happens until the time T."""
    binomial = algebra.binomial
    decay = algebra.decay
    multinomial = algebra.multinomial
    power = algebra.power
    splits = algebra.splits
    upto = algebra.upto

    @cache
    def I(m_1: Operand, m_2: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                total += (
                    (-1) ** (j_1 + j_2)
                    * binomial(m_1, j_1)
                    * binomial(m_2, j_2)
                    * decay(
                        (j_1 + j_2) * (x_1 + lambda_2)
                        + (epsilon_3 - 1) * (j_1 - m_1) * lambda_3
                        + (epsilon_4 - 1) * (j_2 - m_2) * lambda_4,
                        T,
                    )
                )
        return (
            power(x_1 + lambda_2 + (epsilon_3 - 1) * lambda_3, -m_1)
            * power(x_1 + lambda_2 + (epsilon_4 - 1) * lambda_4, -m_2)
            * total
        )

    total: Operand = 0
    gathered: Operand = defaultdict(int)
    for i_1, i_2, i_3 in splits(n_1, 3):
        weight_1 = (
            epsilon_2**i_2
            * multinomial(i_1, i_2, i_3)
            * power(lambda_2, i_2)
            * w_1**i_3
            * decay(i_1 * (x_1 + lambda_2), T)
        )
        if not weight_1:
            continue
        gathered[i_2, i_3] += weight_1
    for arguments, weight in gathered.items():
        total += I(*arguments) * weight
    return total


def complete_2(
    algebra: Operand,
    w_1: Operand,
    epsilon_2: Operand,
    epsilon_3: Operand,
    epsilon_4: Operand,
    x_1: Operand,
    lambda_2: Operand,
    lambda_3: Operand,
    lambda_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of a test that runs until no unit is left."""
    binomial = algebra.binomial
    power = algebra.power
    upto = algebra.upto
    total: Operand = 0
    for i in upto(0, n_1):
        total += (
            epsilon_2 ** (n_1 - i)
            * epsilon_3 ** (n_1 - i)
            * epsilon_4**i
            * binomial(n_1, i)
            * power(lambda_2, n_1 - i)
            * w_1**i
            * power(x_1 + lambda_2, -n_1)
        )
    return total


def counted_3(
    algebra: Operand,
    w_1: Operand,
    epsilon_2: Operand,
    epsilon_3: Operand,
    epsilon_4: Operand,
    x_1: Operand,
    lambda_2: Operand,
    lambda_3: Operand,
    lambda_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the sums for so many failures by a time, and for a failure after a time."""
    binomial = algebra.binomial
    decay = algebra.decay
    multinomial = algebra.multinomial
    power = algebra.power
    splits = algebra.splits
    upto = algebra.upto

    @cache
    def I_1(m_1: Operand, m_2: Operand, m_3: Operand, u: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                for j_3 in upto(0, m_3):
                    total += (
                        (-1) ** (j_1 + j_2 + j_3)
                        * binomial(m_1, j_1)
                        * binomial(m_2, j_2)
                        * binomial(m_3, j_3)
                        * decay(
                            (m_2 - j_2) * lambda_3
                            + (m_3 - j_3) * lambda_4
                            + (j_1 + j_2 + j_3) * (x_1 + lambda_2),
                            u,
                        )
                    )
        return (
            power(x_1 + lambda_2, -m_1)
            * power(x_1 + lambda_2 - lambda_3, -m_2)
            * power(x_1 + lambda_2 - lambda_4, -m_3)
            * total
        )

    # A is the transform of exactly d failures by time u
    @cache
    def A(d: Operand, u: Operand) -> Operand:
        total: Operand = 0
        gathered: Operand = defaultdict(int)
        for i_1, i_2, i_3, i_4 in splits(d, 4):
            weight_1 = (
                (-1) ** (i_3 + i_4)
                * epsilon_3 ** (i_1 + i_3)
                * epsilon_4 ** (i_2 + i_4)
                * binomial(n_1, d)
                * multinomial(i_1, i_2, i_3, i_4)
            )
            if not weight_1:
                continue
            for i_5, i_6, i_7 in splits(n_1 - d, 3):
                weight_2 = (
                    epsilon_2 ** (i_1 + i_3 + i_6)
                    * multinomial(i_5, i_6, i_7)
                    * power(lambda_2, i_1 + i_3 + i_6)
                    * w_1 ** (i_2 + i_4 + i_7)
                    * decay(i_5 * (x_1 + lambda_2), u)
                    * weight_1
                )
                if not weight_2:
                    continue
                gathered[i_1 + i_2, i_3 + i_6, i_4 + i_7, u] += weight_2
        for arguments, weight in gathered.items():
            total += I_1(*arguments) * weight
        return total

    @cache
    def I_2(m_1: Operand, m_2: Operand, m_3: Operand, y: Operand, p: Operand, u: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                for j_3 in upto(0, m_3):
                    total += (
                        (-1) ** (j_1 + j_2 + j_3)
                        * binomial(m_1, j_1)
                        * binomial(m_2, j_2)
                        * binomial(m_3, j_3)
                        * power(
                            y
                            + (m_2 - j_2) * lambda_3
                            + (m_3 - j_3) * lambda_4
                            + (j_1 + j_2 + j_3) * (x_1 + lambda_2),
                            -1,
                        )
                        * decay(
                            y
                            + (m_2 - j_2) * lambda_3
                            + (m_3 - j_3) * lambda_4
                            + (j_1 + j_2 + j_3) * (x_1 + lambda_2),
                            u,
                        )
                    )
        return (
            power(x_1 + lambda_2, -m_1)
            * power(x_1 + lambda_2 - lambda_3, -m_2)
            * power(x_1 + lambda_2 - lambda_4, -m_3)
            * total
        )

    # B is the transform of failure k coming after time u
    @cache
    def B(k: Operand, u: Operand) -> Operand:
        total: Operand = 0
        gathered: Operand = defaultdict(int)
        for i_1, i_2, i_3, i_4 in splits(k - 1, 4):
            weight_1 = (
                (-1) ** (i_3 + i_4)
                * epsilon_3 ** (i_1 + i_3)
                * epsilon_4 ** (i_2 + i_4)
                * binomial(n_1, k - 1)
                * multinomial(i_1, i_2, i_3, i_4)
            )
            if not weight_1:
                continue
            for i_5, i_6, i_7 in splits(n_1 - k + 1, 3):
                weight_2 = (
                    epsilon_2 ** (i_1 + i_3 + i_6)
                    * multinomial(i_5, i_6, i_7)
                    * power(lambda_2, i_1 + i_3 + i_6)
                    * w_1 ** (i_2 + i_4 + i_7)
                    * power(epsilon_3 * i_6 * lambda_3 + epsilon_4 * i_7 * lambda_4, 1)
                    * weight_1
                )
                if not weight_2:
                    continue
                gathered[i_1 + i_2, i_3 + i_6, i_4 + i_7, i_5 * (x_1 + lambda_2), 0, u] += weight_2
        for arguments, weight in gathered.items():
            total += I_2(*arguments) * weight
        return total

    return A, B


def clock_4(
    algebra: Operand,
    epsilon_1: Operand,
    w_2: Operand,
    epsilon_3: Operand,
    epsilon_4: Operand,
    lambda_1: Operand,
    x_2: Operand,
    lambda_3: Operand,
    lambda_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of all that happens until the time T."""
    binomial = algebra.binomial
    decay = algebra.decay
    multinomial = algebra.multinomial
    power = algebra.power
    splits = algebra.splits
    upto = algebra.upto

    @cache
    def I(m_1: Operand, m_2: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                total += (
                    (-1) ** (j_1 + j_2)
                    * binomial(m_1, j_1)
                    * binomial(m_2, j_2)
                    * decay(
                        (j_1 + j_2) * (x_2 + lambda_1)
                        + (epsilon_3 - 1) * (j_1 - m_1) * lambda_3
                        + (epsilon_4 - 1) * (j_2 - m_2) * lambda_4,
                        T,
                    )
                )
        return (
            power(x_2 + lambda_1 + (epsilon_3 - 1) * lambda_3, -m_1)
            * power(x_2 + lambda_1 + (epsilon_4 - 1) * lambda_4, -m_2)
            * total
        )

    total: Operand = 0
    gathered: Operand = defaultdict(int)
    for i_1, i_2, i_3 in splits(n_1, 3):
        weight_1 = (
            epsilon_1**i_2
            * multinomial(i_1, i_2, i_3)
            * power(lambda_1, i_2)
            * w_2**i_3
            * decay(i_1 * (x_2 + lambda_1), T)
        )
        if not weight_1:
            continue
        gathered[i_3, i_2] += weight_1
    for arguments, weight in gathered.items():
        total += I(*arguments) * weight
    return total


def complete_5(
    algebra: Operand,
    epsilon_1: Operand,
    w_2: Operand,
    epsilon_3: Operand,
    epsilon_4: Operand,
    lambda_1: Operand,
    x_2: Operand,
    lambda_3: Operand,
    lambda_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of a test that runs until no unit is left."""
    binomial = algebra.binomial
    power = algebra.power
    upto = algebra.upto
    total: Operand = 0
    for i in upto(0, n_1):
        total += (
            epsilon_1 ** (n_1 - i)
            * epsilon_3**i
            * epsilon_4 ** (n_1 - i)
            * binomial(n_1, i)
            * power(lambda_1, n_1 - i)
            * w_2**i
            * power(x_2 + lambda_1, -n_1)
        )
    return total


def counted_6(
    algebra: Operand,
    epsilon_1: Operand,
    w_2: Operand,
    epsilon_3: Operand,
    epsilon_4: Operand,
    lambda_1: Operand,
    x_2: Operand,
    lambda_3: Operand,
    lambda_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the sums for so many failures by a time, and for a failure after a time."""
    binomial = algebra.binomial
    decay = algebra.decay
    multinomial = algebra.multinomial
    power = algebra.power
    splits = algebra.splits
    upto = algebra.upto

    @cache
    def I_1(m_1: Operand, m_2: Operand, m_3: Operand, u: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                for j_3 in upto(0, m_3):
                    total += (
                        (-1) ** (j_1 + j_2 + j_3)
                        * binomial(m_1, j_1)
                        * binomial(m_2, j_2)
                        * binomial(m_3, j_3)
                        * decay(
                            (m_2 - j_2) * lambda_3
                            + (m_3 - j_3) * lambda_4
                            + (j_1 + j_2 + j_3) * (x_2 + lambda_1),
                            u,
                        )
                    )
        return (
            power(x_2 + lambda_1, -m_1)
            * power(x_2 + lambda_1 - lambda_3, -m_2)
            * power(x_2 + lambda_1 - lambda_4, -m_3)
            * total
        )

    # A is the transform of exactly d failures by time u
    @cache
    def A(d: Operand, u: Operand) -> Operand:
        total: Operand = 0
        gathered: Operand = defaultdict(int)
        for i_1, i_2, i_3, i_4 in splits(d, 4):
            weight_1 = (
                (-1) ** (i_3 + i_4)
                * epsilon_3 ** (i_2 + i_4)
                * epsilon_4 ** (i_1 + i_3)
                * binomial(n_1, d)
                * multinomial(i_1, i_2, i_3, i_4)
            )
            if not weight_1:
                continue
            for i_5, i_6, i_7 in splits(n_1 - d, 3):
                weight_2 = (
                    epsilon_1 ** (i_1 + i_3 + i_6)
                    * multinomial(i_5, i_6, i_7)
                    * power(lambda_1, i_1 + i_3 + i_6)
                    * w_2 ** (i_2 + i_4 + i_7)
                    * decay(i_5 * (x_2 + lambda_1), u)
                    * weight_1
                )
                if not weight_2:
                    continue
                gathered[i_1 + i_2, i_4 + i_7, i_3 + i_6, u] += weight_2
        for arguments, weight in gathered.items():
            total += I_1(*arguments) * weight
        return total

    @cache
    def I_2(m_1: Operand, m_2: Operand, m_3: Operand, y: Operand, p: Operand, u: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                for j_3 in upto(0, m_3):
                    total += (
                        (-1) ** (j_1 + j_2 + j_3)
                        * binomial(m_1, j_1)
                        * binomial(m_2, j_2)
                        * binomial(m_3, j_3)
                        * power(
                            y
                            + (m_2 - j_2) * lambda_3
                            + (m_3 - j_3) * lambda_4
                            + (j_1 + j_2 + j_3) * (x_2 + lambda_1),
                            -1,
                        )
                        * decay(
                            y
                            + (m_2 - j_2) * lambda_3
                            + (m_3 - j_3) * lambda_4
                            + (j_1 + j_2 + j_3) * (x_2 + lambda_1),
                            u,
                        )
                    )
        return (
            power(x_2 + lambda_1, -m_1)
            * power(x_2 + lambda_1 - lambda_3, -m_2)
            * power(x_2 + lambda_1 - lambda_4, -m_3)
            * total
        )

    # B is the transform of failure k coming after time u
    @cache
    def B(k: Operand, u: Operand) -> Operand:
        total: Operand = 0
        gathered: Operand = defaultdict(int)
        for i_1, i_2, i_3, i_4 in splits(k - 1, 4):
            weight_1 = (
                (-1) ** (i_3 + i_4)
                * epsilon_3 ** (i_2 + i_4)
                * epsilon_4 ** (i_1 + i_3)
                * binomial(n_1, k - 1)
                * multinomial(i_1, i_2, i_3, i_4)
            )
            if not weight_1:
                continue
            for i_5, i_6, i_7 in splits(n_1 - k + 1, 3):
                weight_2 = (
                    epsilon_1 ** (i_1 + i_3 + i_6)
                    * multinomial(i_5, i_6, i_7)
                    * power(lambda_1, i_1 + i_3 + i_6)
                    * w_2 ** (i_2 + i_4 + i_7)
                    * power(epsilon_3 * i_7 * lambda_3 + epsilon_4 * i_6 * lambda_4, 1)
                    * weight_1
                )
                if not weight_2:
                    continue
                gathered[i_1 + i_2, i_4 + i_7, i_3 + i_6, i_5 * (x_2 + lambda_1), 0, u] += weight_2
        for arguments, weight in gathered.items():
            total += I_2(*arguments) * weight
        return total

    return A, B


def clock_7(
    algebra: Operand,
    epsilon_1: Operand,
    epsilon_2: Operand,
    w_3: Operand,
    epsilon_4: Operand,
    lambda_1: Operand,
    lambda_2: Operand,
    x_3: Operand,
    lambda_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of all that happens until the time T."""
    binomial = algebra.binomial
    decay = algebra.decay
    multinomial = algebra.multinomial
    power = algebra.power
    splits = algebra.splits
    upto = algebra.upto
    a = (
        (
            epsilon_1
            * epsilon_4
            * power(lambda_1, 1)
            * power(lambda_4, 1)
            * power(lambda_1 + lambda_2, -1)
            * power(lambda_1 + lambda_2 - lambda_4, -1)
            - epsilon_1 * power(lambda_1, 1) * power(lambda_1 + lambda_2 - lambda_4, -1)
            + 1
        )
        * decay(lambda_1 + lambda_2, T)
        + epsilon_1 * epsilon_4 * power(lambda_1, 1) * power(lambda_1 + lambda_2, -1)
        - epsilon_1
        * (epsilon_4 - 1)
        * power(lambda_1, 1)
        * power(lambda_1 + lambda_2 - lambda_4, -1)
        * decay(lambda_4, T)
    )

    @cache
    def I(m_1: Operand, m_2: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                total += (
                    (-1) ** (j_1 + j_2)
                    * binomial(m_1, j_1)
                    * binomial(m_2, j_2)
                    * decay((j_1 + j_2) * x_3 + (m_2 - j_2) * (lambda_1 + lambda_2), T)
                )
        return power(x_3, -m_1) * power(x_3 - lambda_1 - lambda_2, -m_2) * total

    total: Operand = 0
    gathered: Operand = defaultdict(int)
    for i_1, i_2, i_3, i_4 in splits(n_1, 4):
        weight_1 = (
            (-1) ** i_4
            * epsilon_2 ** (i_2 + i_3 + i_4)
            * multinomial(i_1, i_2, i_3, i_4)
            * power(lambda_2, i_2 + i_3 + i_4)
            * w_3 ** (i_2 + i_4)
            * power(lambda_1 + lambda_2, -i_2 - i_4)
            * a**i_1
        )
        if not weight_1:
            continue
        gathered[i_2, i_3 + i_4] += weight_1
    for arguments, weight in gathered.items():
        total += I(*arguments) * weight
    return total


def complete_8(
    algebra: Operand,
    epsilon_1: Operand,
    epsilon_2: Operand,
    w_3: Operand,
    epsilon_4: Operand,
    lambda_1: Operand,
    lambda_2: Operand,
    x_3: Operand,
    lambda_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of a test that runs until no unit is left."""
    binomial = algebra.binomial
    power = algebra.power
    upto = algebra.upto
    total: Operand = 0
    for i in upto(0, n_1):
        total += (
            epsilon_1 ** (n_1 - i)
            * epsilon_2**i
            * epsilon_4 ** (n_1 - i)
            * binomial(n_1, i)
            * power(lambda_1, n_1 - i)
            * power(lambda_2, i)
            * w_3**i
            * power(x_3, -i)
            * power(lambda_1 + lambda_2, -n_1)
        )
    return total


def counted_9(
    algebra: Operand,
    epsilon_1: Operand,
    epsilon_2: Operand,
    w_3: Operand,
    epsilon_4: Operand,
    lambda_1: Operand,
    lambda_2: Operand,
    x_3: Operand,
    lambda_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the sums for so many failures by a time, and for a failure after a time."""
    binomial = algebra.binomial
    decay = algebra.decay
    multinomial = algebra.multinomial
    power = algebra.power
    splits = algebra.splits
    upto = algebra.upto

    @cache
    def a_1(u: Operand) -> Operand:
        return (
            epsilon_1 * epsilon_4 * power(lambda_1, 1) * power(lambda_1 + lambda_2, -1)
            + epsilon_1
            * epsilon_4
            * power(lambda_1, 1)
            * power(lambda_4, 1)
            * power(lambda_1 + lambda_2, -1)
            * power(lambda_1 + lambda_2 - lambda_4, -1)
            * decay(lambda_1 + lambda_2, u)
            - epsilon_1
            * epsilon_4
            * power(lambda_1, 1)
            * power(lambda_1 + lambda_2 - lambda_4, -1)
            * decay(lambda_4, u)
        )

    @cache
    def a_2(u: Operand) -> Operand:
        return (1 - epsilon_1 * power(lambda_1, 1) * power(lambda_1 + lambda_2 - lambda_4, -1)) * decay(
            lambda_1 + lambda_2, u
        ) + epsilon_1 * power(lambda_1, 1) * power(lambda_1 + lambda_2 - lambda_4, -1) * decay(lambda_4, u)

    @cache
    def I_1(m_1: Operand, m_2: Operand, u: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                total += (
                    (-1) ** (j_1 + j_2)
                    * binomial(m_1, j_1)
                    * binomial(m_2, j_2)
                    * decay((j_1 + j_2) * x_3 + (m_2 - j_2) * (lambda_1 + lambda_2), u)
                )
        return power(x_3, -m_1) * power(x_3 - lambda_1 - lambda_2, -m_2) * total

    # A is the transform of exactly d failures by time u
    @cache
    def A(d: Operand, u: Operand) -> Operand:
        total: Operand = 0
        gathered: Operand = defaultdict(int)
        for i_1, i_2, i_3 in splits(d, 3):
            weight_1 = (
                (-1) ** i_3
                * binomial(n_1, d)
                * multinomial(i_1, i_2, i_3)
                * w_3 ** (i_2 + i_3)
                * power(lambda_1 + lambda_2, -i_2 - i_3)
                * a_1(u) ** i_1
            )
            if not weight_1:
                continue
            for i_4 in upto(0, n_1 - d):
                weight_2 = (
                    epsilon_2 ** (i_2 + i_3 + i_4)
                    * binomial(n_1 - d, i_4)
                    * power(lambda_2, i_2 + i_3 + i_4)
                    * a_2(u) ** (n_1 - d - i_4)
                    * weight_1
                )
                if not weight_2:
                    continue
                gathered[i_2, i_3 + i_4, u] += weight_2
        for arguments, weight in gathered.items():
            total += I_1(*arguments) * weight
        return total

    a_3 = (
        power(lambda_1, 1)
        * power(lambda_4, 1)
        * power(lambda_1 + lambda_2, -1)
        * power(lambda_1 + lambda_2 - lambda_4, -1)
    )

    @cache
    def I_2(m_1: Operand, m_2: Operand, y: Operand, p: Operand, u: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                total += (
                    (-1) ** (j_1 + j_2)
                    * binomial(m_1, j_1)
                    * binomial(m_2, j_2)
                    * power(y + (j_1 + j_2) * x_3 + (m_2 - j_2) * (lambda_1 + lambda_2), -1)
                    * decay(y + (j_1 + j_2) * x_3 + (m_2 - j_2) * (lambda_1 + lambda_2), u)
                )
        return power(x_3, -m_1) * power(x_3 - lambda_1 - lambda_2, -m_2) * total

    # B is the transform of failure k coming after time u
    @cache
    def B(k: Operand, u: Operand) -> Operand:
        total: Operand = 0

        @cache
        def inner(i_6: Operand, i_7: Operand, i_8: Operand, i_9: Operand) -> Operand:
            return multinomial(i_6, i_7, i_8, i_9) * (
                i_9 * w_3 + power(epsilon_4 * i_6 * lambda_4, 1) + power(epsilon_4 * i_8 * lambda_4, 1)
            )

        gathered: Operand = defaultdict(int)
        for i_1, i_2, i_3, i_4, i_5 in splits(k - 1, 5):
            weight_1 = (
                epsilon_4 ** (i_1 + i_2 + i_4)
                * binomial(n_1, k - 1)
                * multinomial(i_1, i_2, i_3, i_4, i_5)
                * w_3 ** (i_3 + i_5)
                * power(lambda_1 + lambda_2, -i_1 - i_3 - i_5)
                * a_3**i_4
            )
            if not weight_1:
                continue
            for i_6, i_7, i_8, i_9 in splits(n_1 - k + 1, 4):
                weight_2 = (
                    (-1) ** (i_2 + i_5 + i_8)
                    * epsilon_1 ** (i_1 + i_2 + i_4 + i_6 + i_8)
                    * epsilon_2 ** (i_3 + i_5 + i_9)
                    * inner(i_6, i_7, i_8, i_9)
                    * power(lambda_1, i_1 + i_2 + i_6 + i_8)
                    * power(lambda_2, i_3 + i_5 + i_9)
                    * power(lambda_1 + lambda_2 - lambda_4, -i_2 - i_6 - i_8)
                    * weight_1
                )
                if not weight_2:
                    continue
                gathered[
                    i_3, i_5 + i_9, (i_2 + i_6) * lambda_4 + (i_4 + i_7 + i_8) * (lambda_1 + lambda_2), 0, u
                ] += weight_2
        for arguments, weight in gathered.items():
            total += I_2(*arguments) * weight
        return total

    return A, B


def clock_10(
    algebra: Operand,
    epsilon_1: Operand,
    epsilon_2: Operand,
    epsilon_3: Operand,
    w_4: Operand,
    lambda_1: Operand,
    lambda_2: Operand,
    lambda_3: Operand,
    x_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of all that happens until the time T."""
    binomial = algebra.binomial
    decay = algebra.decay
    multinomial = algebra.multinomial
    power = algebra.power
    splits = algebra.splits
    upto = algebra.upto
    a = (
        (
            epsilon_2
            * epsilon_3
            * power(lambda_2, 1)
            * power(lambda_3, 1)
            * power(lambda_1 + lambda_2, -1)
            * power(lambda_1 + lambda_2 - lambda_3, -1)
            - epsilon_2 * power(lambda_2, 1) * power(lambda_1 + lambda_2 - lambda_3, -1)
            + 1
        )
        * decay(lambda_1 + lambda_2, T)
        + epsilon_2 * epsilon_3 * power(lambda_2, 1) * power(lambda_1 + lambda_2, -1)
        - epsilon_2
        * (epsilon_3 - 1)
        * power(lambda_2, 1)
        * power(lambda_1 + lambda_2 - lambda_3, -1)
        * decay(lambda_3, T)
    )

    @cache
    def I(m_1: Operand, m_2: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                total += (
                    (-1) ** (j_1 + j_2)
                    * binomial(m_1, j_1)
                    * binomial(m_2, j_2)
                    * decay((j_1 + j_2) * x_4 + (m_2 - j_2) * (lambda_1 + lambda_2), T)
                )
        return power(x_4, -m_1) * power(x_4 - lambda_1 - lambda_2, -m_2) * total

    total: Operand = 0
    gathered: Operand = defaultdict(int)
    for i_1, i_2, i_3, i_4 in splits(n_1, 4):
        weight_1 = (
            (-1) ** i_4
            * epsilon_1 ** (i_2 + i_3 + i_4)
            * multinomial(i_1, i_2, i_3, i_4)
            * power(lambda_1, i_2 + i_3 + i_4)
            * w_4 ** (i_2 + i_4)
            * power(lambda_1 + lambda_2, -i_2 - i_4)
            * a**i_1
        )
        if not weight_1:
            continue
        gathered[i_2, i_3 + i_4] += weight_1
    for arguments, weight in gathered.items():
        total += I(*arguments) * weight
    return total


def complete_11(
    algebra: Operand,
    epsilon_1: Operand,
    epsilon_2: Operand,
    epsilon_3: Operand,
    w_4: Operand,
    lambda_1: Operand,
    lambda_2: Operand,
    lambda_3: Operand,
    x_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of a test that runs until no unit is left."""
    binomial = algebra.binomial
    power = algebra.power
    upto = algebra.upto
    total: Operand = 0
    for i in upto(0, n_1):
        total += (
            epsilon_1**i
            * epsilon_2 ** (n_1 - i)
            * epsilon_3 ** (n_1 - i)
            * binomial(n_1, i)
            * power(lambda_1, i)
            * power(lambda_2, n_1 - i)
            * w_4**i
            * power(x_4, -i)
            * power(lambda_1 + lambda_2, -n_1)
        )
    return total


def counted_12(
    algebra: Operand,
    epsilon_1: Operand,
    epsilon_2: Operand,
    epsilon_3: Operand,
    w_4: Operand,
    lambda_1: Operand,
    lambda_2: Operand,
    lambda_3: Operand,
    x_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the sums for so many failures by a time, and for a failure after a time."""
    binomial = algebra.binomial
    decay = algebra.decay
    multinomial = algebra.multinomial
    power = algebra.power
    splits = algebra.splits
    upto = algebra.upto

    @cache
    def a_1(u: Operand) -> Operand:
        return (
            epsilon_2 * epsilon_3 * power(lambda_2, 1) * power(lambda_1 + lambda_2, -1)
            + epsilon_2
            * epsilon_3
            * power(lambda_2, 1)
            * power(lambda_3, 1)
            * power(lambda_1 + lambda_2, -1)
            * power(lambda_1 + lambda_2 - lambda_3, -1)
            * decay(lambda_1 + lambda_2, u)
            - epsilon_2
            * epsilon_3
            * power(lambda_2, 1)
            * power(lambda_1 + lambda_2 - lambda_3, -1)
            * decay(lambda_3, u)
        )

    @cache
    def a_2(u: Operand) -> Operand:
        return (1 - epsilon_2 * power(lambda_2, 1) * power(lambda_1 + lambda_2 - lambda_3, -1)) * decay(
            lambda_1 + lambda_2, u
        ) + epsilon_2 * power(lambda_2, 1) * power(lambda_1 + lambda_2 - lambda_3, -1) * decay(lambda_3, u)

    @cache
    def I_1(m_1: Operand, m_2: Operand, u: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                total += (
                    (-1) ** (j_1 + j_2)
                    * binomial(m_1, j_1)
                    * binomial(m_2, j_2)
                    * decay((j_1 + j_2) * x_4 + (m_2 - j_2) * (lambda_1 + lambda_2), u)
                )
        return power(x_4, -m_1) * power(x_4 - lambda_1 - lambda_2, -m_2) * total

    # A is the transform of exactly d failures by time u
    @cache
    def A(d: Operand, u: Operand) -> Operand:
        total: Operand = 0
        gathered: Operand = defaultdict(int)
        for i_1, i_2, i_3 in splits(d, 3):
            weight_1 = (
                (-1) ** i_3
                * binomial(n_1, d)
                * multinomial(i_1, i_2, i_3)
                * w_4 ** (i_2 + i_3)
                * power(lambda_1 + lambda_2, -i_2 - i_3)
                * a_1(u) ** i_1
            )
            if not weight_1:
                continue
            for i_4 in upto(0, n_1 - d):
                weight_2 = (
                    epsilon_1 ** (i_2 + i_3 + i_4)
                    * binomial(n_1 - d, i_4)
                    * power(lambda_1, i_2 + i_3 + i_4)
                    * a_2(u) ** (n_1 - d - i_4)
                    * weight_1
                )
                if not weight_2:
                    continue
                gathered[i_2, i_3 + i_4, u] += weight_2
        for arguments, weight in gathered.items():
            total += I_1(*arguments) * weight
        return total

    a_3 = (
        power(lambda_2, 1)
        * power(lambda_3, 1)
        * power(lambda_1 + lambda_2, -1)
        * power(lambda_1 + lambda_2 - lambda_3, -1)
    )

    @cache
    def I_2(m_1: Operand, m_2: Operand, y: Operand, p: Operand, u: Operand) -> Operand:
        total: Operand = 0
        for j_1 in upto(0, m_1):
            for j_2 in upto(0, m_2):
                total += (
                    (-1) ** (j_1 + j_2)
                    * binomial(m_1, j_1)
                    * binomial(m_2, j_2)
                    * power(y + (j_1 + j_2) * x_4 + (m_2 - j_2) * (lambda_1 + lambda_2), -1)
                    * decay(y + (j_1 + j_2) * x_4 + (m_2 - j_2) * (lambda_1 + lambda_2), u)
                )
        return power(x_4, -m_1) * power(x_4 - lambda_1 - lambda_2, -m_2) * total

    # B is the transform of failure k coming after time u
    @cache
    def B(k: Operand, u: Operand) -> Operand:
        total: Operand = 0

        @cache
        def inner(i_6: Operand, i_7: Operand, i_8: Operand, i_9: Operand) -> Operand:
            return multinomial(i_6, i_7, i_8, i_9) * (
                i_9 * w_4 + power(epsilon_3 * i_6 * lambda_3, 1) + power(epsilon_3 * i_8 * lambda_3, 1)
            )

        gathered: Operand = defaultdict(int)
        for i_1, i_2, i_3, i_4, i_5 in splits(k - 1, 5):
            weight_1 = (
                epsilon_3 ** (i_1 + i_2 + i_4)
                * binomial(n_1, k - 1)
                * multinomial(i_1, i_2, i_3, i_4, i_5)
                * w_4 ** (i_3 + i_5)
                * power(lambda_1 + lambda_2, -i_1 - i_3 - i_5)
                * a_3**i_4
            )
            if not weight_1:
                continue
            for i_6, i_7, i_8, i_9 in splits(n_1 - k + 1, 4):
                weight_2 = (
                    (-1) ** (i_2 + i_5 + i_8)
                    * epsilon_1 ** (i_3 + i_5 + i_9)
                    * epsilon_2 ** (i_1 + i_2 + i_4 + i_6 + i_8)
                    * inner(i_6, i_7, i_8, i_9)
                    * power(lambda_1, i_3 + i_5 + i_9)
                    * power(lambda_2, i_1 + i_2 + i_6 + i_8)
                    * power(lambda_1 + lambda_2 - lambda_3, -i_2 - i_6 - i_8)
                    * weight_1
                )
                if not weight_2:
                    continue
                gathered[
                    i_3, i_5 + i_9, (i_2 + i_6) * lambda_3 + (i_4 + i_7 + i_8) * (lambda_1 + lambda_2), 0, u
                ] += weight_2
        for arguments, weight in gathered.items():
            total += I_2(*arguments) * weight
        return total

    return A, B


def clock_13(
    algebra: Operand,
    w_1: Operand,
    w_2: Operand,
    w_3: Operand,
    w_4: Operand,
    x_1: Operand,
    x_2: Operand,
    x_3: Operand,
    x_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of all that happens until the time T."""
    decay = algebra.decay
    power = algebra.power
    a = (
        (
            w_1 * w_4 * power(x_1 + x_2, -1) * power(x_1 + x_2 - x_4, -1)
            + w_2 * w_3 * power(x_1 + x_2, -1) * power(x_1 + x_2 - x_3, -1)
            - w_1 * power(x_1 + x_2 - x_4, -1)
            - w_2 * power(x_1 + x_2 - x_3, -1)
            + 1
        )
        * decay(x_1 + x_2, T)
        + power(x_3, -1)
        * power(x_4, -1)
        * power(x_1 + x_2, -1)
        * (w_1 * w_4 * power(x_3, 1) + w_2 * w_3 * power(x_4, 1))
        - w_1 * power(x_4, -1) * power(x_1 + x_2 - x_4, -1) * (w_4 - power(x_4, 1)) * decay(x_4, T)
        - w_2 * power(x_3, -1) * power(x_1 + x_2 - x_3, -1) * (w_3 - power(x_3, 1)) * decay(x_3, T)
    )
    return a**n_1


def complete_14(
    algebra: Operand,
    w_1: Operand,
    w_2: Operand,
    w_3: Operand,
    w_4: Operand,
    x_1: Operand,
    x_2: Operand,
    x_3: Operand,
    x_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the transform of a test that runs until no unit is left."""
    power = algebra.power
    a = (
        power(x_3, -1)
        * power(x_4, -1)
        * power(x_1 + x_2, -1)
        * (w_1 * w_4 * power(x_3, 1) + w_2 * w_3 * power(x_4, 1))
    )
    return a**n_1


def counted_15(
    algebra: Operand,
    w_1: Operand,
    w_2: Operand,
    w_3: Operand,
    w_4: Operand,
    x_1: Operand,
    x_2: Operand,
    x_3: Operand,
    x_4: Operand,
    n_1: Operand,
    T: Operand,
) -> Operand:
    """Return the sums for so many failures by a time, and for a failure after a time."""
    binomial = algebra.binomial
    decay = algebra.decay
    multinomial = algebra.multinomial
    power = algebra.power
    splits = algebra.splits

    @cache
    def a_1(u: Operand) -> Operand:
        return (
            (1 - w_1 * power(x_1 + x_2 - x_4, -1) - w_2 * power(x_1 + x_2 - x_3, -1)) * decay(x_1 + x_2, u)
            + w_1 * power(x_1 + x_2 - x_4, -1) * decay(x_4, u)
            + w_2 * power(x_1 + x_2 - x_3, -1) * decay(x_3, u)
        )

    @cache
    def a_2(u: Operand) -> Operand:
        return (
            (
                w_1 * w_4 * power(x_1 + x_2, -1) * power(x_1 + x_2 - x_4, -1)
                + w_2 * w_3 * power(x_1 + x_2, -1) * power(x_1 + x_2 - x_3, -1)
            )
            * decay(x_1 + x_2, u)
            + power(x_3, -1)
            * power(x_4, -1)
            * power(x_1 + x_2, -1)
            * (w_1 * w_4 * power(x_3, 1) + w_2 * w_3 * power(x_4, 1))
            - w_1 * w_4 * power(x_4, -1) * power(x_1 + x_2 - x_4, -1) * decay(x_4, u)
            - w_2 * w_3 * power(x_3, -1) * power(x_1 + x_2 - x_3, -1) * decay(x_3, u)
        )

    # Q is the transform of exactly d failures by time u among the n_1 units
    @cache
    def Q(d: Operand, u: Operand) -> Operand:
        return binomial(n_1, d) * a_1(u) ** (n_1 - d) * a_2(u) ** d

    a_3 = (
        power(x_3, -1)
        * power(x_4, -1)
        * power(x_1 + x_2, -1)
        * (w_1 * w_4 * power(x_3, 1) + w_2 * w_3 * power(x_4, 1))
    )
    a_4 = w_2 * w_3 * power(x_3, -1) * power(x_1 + x_2 - x_3, -1)
    a_5 = w_1 * w_4 * power(x_4, -1) * power(x_1 + x_2 - x_4, -1)
    a_6 = w_1 * w_4 * power(x_1 + x_2, -1) * power(x_1 + x_2 - x_4, -1) + w_2 * w_3 * power(
        x_1 + x_2, -1
    ) * power(x_1 + x_2 - x_3, -1)

    # B is the transform of failure k coming after time u
    @cache
    def B(k: Operand, u: Operand) -> Operand:
        total: Operand = 0
        for i_1, i_2, i_3, i_4 in splits(k - 1, 4):
            for i_5, i_6, i_7, i_8, i_9 in splits(n_1 - k + 1, 5):
                total += (
                    (-1) ** (i_2 + i_3 + i_8 + i_9)
                    * binomial(n_1, k - 1)
                    * multinomial(i_1, i_2, i_3, i_4)
                    * multinomial(i_5, i_6, i_7, i_8, i_9)
                    * w_1 ** (i_6 + i_8)
                    * w_2 ** (i_5 + i_9)
                    * power(x_1 + x_2 - x_3, -i_5 - i_9)
                    * power(x_1 + x_2 - x_4, -i_6 - i_8)
                    * power((i_2 + i_5) * x_3 + (i_3 + i_6) * x_4 + (i_4 + i_7 + i_8 + i_9) * (x_1 + x_2), -1)
                    * a_3**i_1
                    * a_4**i_2
                    * a_5**i_3
                    * a_6**i_4
                    * (i_5 * w_3 + i_6 * w_4 + i_8 * w_4 + i_9 * w_3)
                    * decay((i_2 + i_5) * x_3 + (i_3 + i_6) * x_4 + (i_4 + i_7 + i_8 + i_9) * (x_1 + x_2), u)
                )
        return total

    return Q, B


THEOREMS: dict[tuple[Operand, str], Operand] = {
    ((((1, 0, 0, 0),),), "clock"): clock_1,
    ((((1, 0, 0, 0),),), "complete"): complete_2,
    ((((1, 0, 0, 0),),), "counted"): counted_3,
    ((((0, 1, 0, 0),),), "clock"): clock_4,
    ((((0, 1, 0, 0),),), "complete"): complete_5,
    ((((0, 1, 0, 0),),), "counted"): counted_6,
    ((((0, 0, 1, 0),),), "clock"): clock_7,
    ((((0, 0, 1, 0),),), "complete"): complete_8,
    ((((0, 0, 1, 0),),), "counted"): counted_9,
    ((((0, 0, 0, 1),),), "clock"): clock_10,
    ((((0, 0, 0, 1),),), "complete"): complete_11,
    ((((0, 0, 0, 1),),), "counted"): counted_12,
    ((((0, 0, 0, 0),),), "clock"): clock_13,
    ((((0, 0, 0, 0),),), "complete"): complete_14,
    ((((0, 0, 0, 0),),), "counted"): counted_15,
}
