"""The accuracy that is promised, and the record of how far a response is from it."""

from __future__ import annotations

from typing import NamedTuple

from icm2spice._accuracy.defect import Defect

WINDOW = 0.1
"""A small term is judged against its largest magnitude this near in frequency, so that a null asks no miracle."""
HIGHEST_Q = 1000.0
"""A real part smaller than this share of its impedance hangs on digits that no data has."""
RESISTANCE_ROOM = 4.0
"""The real part of an impedance is allowed this many times the relative error of the whole."""
_SMALL_TERM_DEPTH = 100
"""No term is held closer than `tol` over this. By default that is -80 dB, which is below any crosstalk that matters."""
RESOLUTION = 2e-9
"""In S: what a circuit resolves that must stay passive in spite of the rounding of its values."""


class Contract(NamedTuple):
    tol: float
    """Absolute, for any S-parameter."""
    rtol: float | None
    """Relative, for terms between two ports. None leaves `tol` alone in force."""

    @property
    def least_error(self) -> float:
        """No S-parameter need be closer than this."""
        return self.tol if self.rtol is None else self.tol / _SMALL_TERM_DEPTH

    def scaled(self, share: float) -> Contract:
        return Contract(share * self.tol, self.rtol and share * self.rtol)


class Miss(NamedTuple):
    """One quantity at one frequency."""

    strain: float = 0.0
    """The error over what is allowed: at most 1 when it is right."""
    quantity: str = "S"
    """ "S", "impedance" or "resistance"."""
    ports: tuple[int, ...] = ()
    """Positions: the observed port and the driven one, or the one whose impedance is meant."""
    frequency: float = 0.0
    wanted: float = 0.0
    """A magnitude of S, or ohms over the port's reference."""
    error: float = 0.0
    others: str = ""
    """For an impedance: whether the other ports are "open" or "shorted"."""
    cause: Defect = Defect()
    """The largest part of the data's floor there, if the strain is above 1."""

    def renumbered(self, positions: list[int]) -> Miss:
        return self._replace(ports=tuple(positions[port] for port in self.ports))


class Deviation(NamedTuple):
    """How far one response is from another."""

    largest: Miss = Miss()
    """The largest difference of any S-parameter."""
    worst: Miss = Miss()
    """The highest strain against the contract, widened by the data's own floor."""
    bare: Miss = Miss()
    """The highest against the contract alone."""

    @property
    def error(self) -> float:
        return self.largest.error

    @property
    def strain(self) -> float:
        return self.worst.strain

    def then(self, other: Deviation) -> Deviation:
        """A bound for two approximations, one made of the other."""
        largest, worst, bare = self.beside(other)
        return Deviation(
            largest._replace(error=self.error + other.error),
            worst._replace(strain=self.strain + other.strain),
            bare._replace(strain=self.bare.strain + other.bare.strain),
        )

    def beside(self, other: Deviation) -> Deviation:
        """For two sets of ports, or of frequencies, together."""
        largest = other.largest if other.error > self.error else self.largest
        return Deviation(largest, max(self.worst, other.worst), max(self.bare, other.bare))

    def renumbered(self, positions: list[int]) -> Deviation:
        return Deviation(*(miss.renumbered(positions) for miss in self))
