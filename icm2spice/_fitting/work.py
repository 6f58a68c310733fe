"""A bound on the work of a fit. It counts operations and not time, so that every run stops at the same step."""

import math

_SECOND = 1e10
"""Operations that take about that long, where they are large matrix products."""
_FOR_ANY_DATA, _FOR_A_SAMPLE, _FOR_A_VALUE = 8 * _SECOND, 0.012 * _SECOND, 1.5e-4 * _SECOND
"""Two to three times what the hardest real files need. A sample may need a pole, and a value a residue."""

SCALAR = 10.0
"""What an operation counts for in a loop over vectors, as against one in a product of matrices."""
CALL = 1e6
"""What a call on small arrays counts for."""
_FRACTION = 20 * SCALAR
"""What one complex partial fraction counts for."""


def evaluation_cost(order: int, ports: int, parts: int = 1) -> float:
    """The operations for a model's response at one frequency, and for its gain or impedances there."""
    return order * (4 * parts * ports**2 + _FRACTION) + gain_cost(ports)


def gain_cost(ports: int) -> float:
    """Small matrices cost far more than the cube of their size."""
    return _FRACTION * (ports + 3) ** 3


class Work:
    def __init__(self, operations: float = math.inf, whole: "Work | None" = None) -> None:
        self._left = operations
        self._whole = whole

    @staticmethod
    def for_data(samples: int, ports: int, digits: float = 0.0) -> "Work":
        """Each of the `digits` that are asked beyond the usual tolerance is allowed as much again."""
        return Work((1 + max(digits, 0)) * (_FOR_ANY_DATA + samples * (_FOR_A_SAMPLE + _FOR_A_VALUE * ports**2)))

    @property
    def is_spent(self) -> bool:
        """Then every search keeps what it has, and passivity is had by the quickest way."""
        return self._left <= 0

    def spend(self, operations: float) -> None:
        self._left -= operations
        if self._whole:
            self._whole.spend(operations)

    def share(self, part: float) -> "Work":
        """That part of what is left, so that a search leaves some for what follows it."""
        return Work(part * self._left, self)
