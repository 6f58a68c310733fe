"""Admits sections of elements: as they are if they are passive, and else as data, whose fit will be.

A section with LAPLACE sources always becomes data, since one fit is a far smaller circuit than a filter for each.
"""

import numpy as np

from icm2spice._diagnostics.catalogue import Code
from icm2spice._diagnostics.reporter import Reporter, quoted
from icm2spice._graph import passivity
from icm2spice._graph.element_groups import element_placements, elements_of, with_elements, without_elements
from icm2spice._graph.element_passivity import is_passive_by_values
from icm2spice._graph.elements import NO_ROW, Element, Elements
from icm2spice._graph.model import PORT_OHMS, REFERENCE, Model, Placement, Port, Topology
from icm2spice._reduction.sampled import Sampled, sampled, with_sampled
from icm2spice._response import band, probing
from icm2spice._support.arrays import Bools, Ints
from icm2spice._support.wording import listed, quantity

_FAR_ABOVE = 10
"""Times the top of the band. Growth that fast is the artefact of a stray negative value, which a fit leaves out."""
_NOTICEABLE_GAIN = 1.001
"""That of -50 milliohms in series. Removing less costs under a twentieth of the default tolerance."""
_CLEAR_OF_THE_DATAS_START = 2.5
"""Times the first sample. The samples show a corner above this from both sides."""


def admit_elements(model: Model, top: float, repair: bool, reporter: Reporter) -> Model:
    """`top` is that of the band, in Hz."""
    return _Admission(model, top, repair, reporter).admitted()


def _terminals(nodes: Ints) -> tuple[Port, ...]:
    return tuple(Port("terminal", str(node), "", node) for node in nodes.tolist())


def _has_gain(data: Sampled) -> bool:
    return bool(data.section.size and passivity.gains(data.section).max() > _NOTICEABLE_GAIN)


def _are_slow(elements: Elements, lowest: float) -> Bools:
    """The capacitors and uncoupled inductors whose corner against a port is near `lowest` Hz, or below it."""
    values = elements.values[:, 0]
    seconds = np.where(elements.are(Element.CAPACITOR), values * PORT_OHMS, 0.0)
    seconds = np.where(elements.are(Element.INDUCTOR), values / PORT_OHMS, seconds)
    seconds[elements.controls[elements.controls != NO_ROW]] = 0.0
    return 2 * np.pi * _CLEAR_OF_THE_DATAS_START * lowest * seconds > 1


class _Admission:
    def __init__(self, model: Model, top: float, repair: bool, reporter: Reporter) -> None:
        self._model = model
        self._top = top
        self._repair = repair
        self._reporter = reporter
        self._probes: dict[object, probing.Probe] = {}
        self._staying: dict[object, bool] = {}
        self._notes: list[str] = []

    def admitted(self) -> Model:
        topology = self._model.topology
        plain = [own for own in element_placements(topology) if not elements_of(own).has_transfers]
        if not all(map(self._may_stay, plain)):
            # A negative value, or a source, may be made up for in another instance.
            topology = with_elements(*without_elements(topology, plain))
        if doubtful := [own for own in element_placements(topology) if not self._may_stay(own)]:
            topology = self._replaced(topology, doubtful)
        return self._model._replace(topology=topology, remarks=(*self._model.remarks, *self._notes))

    def _may_stay(self, placement: Placement) -> bool:
        section = elements_of(placement)
        if (key := section.fingerprint()) not in self._staying:
            self._staying[key] = not section.has_transfers and (
                is_passive_by_values(section)
                or probing.is_passive_in_pieces(section)
                or self._probe(placement).is_passive
            )
        return self._staying[key]

    def _probe(self, placement: Placement) -> probing.Probe:
        if (key := placement.section.fingerprint()) not in self._probes:
            self._probes[key] = probing.probe(elements_of(placement))
        return self._probes[key]

    def _replaced(self, topology: Topology, doubtful: list[Placement]) -> Topology:
        kinds = {own.section.fingerprint(): own for own in doubtful}
        data = {
            key: sampled(
                probing.alone(elements_of(own)), own.section.name, own.where, self._top, self._probe(own).poles
            )
            for key, own in kinds.items()
        }
        growing = [own for own in kinds.values() if self._probe(own).growth < _FAR_ABOVE * 2 * np.pi * self._top]
        is_active = any(passivity.is_plainly_active(own.section, self._top) for own in data.values())
        # A macromodel's slight gain is an error. A negative resistor's is meant, if the rest makes up for it.
        is_meant = any(_has_gain(data[key]) for key, own in kinds.items() if not elements_of(own).has_transfers)
        if len(topology.placements) > 1 and (
            growing or is_active or (is_meant and not _has_gain(self._whole(topology, doubtful)))
        ):
            return self._as_a_whole(topology, doubtful)
        if growing and not is_active:
            self._report_growth(growing[0], self._probe(growing[0]))
        for key, placement in kinds.items():
            reason = "have LAPLACE sources" if elements_of(placement).has_transfers else "are not passive as they are"
            gain = self._probe(placement).gain
            excess = f" (with a gain of up to {gain:.4g}, at any frequency)" if gain > passivity.PASSIVE_GAIN else ""
            self._notes.append(f"the cards {placement.section.name} {reason}{excess}, so their response is fitted")
            data[key] = self._as_data(data[key])
        taken = set(map(id, doubtful))
        rest = topology._replace(placements=tuple(own for own in topology.placements if id(own) not in taken))
        return with_sampled(rest, [(data[own.section.fingerprint()], own.nodes) for own in doubtful])

    def _as_a_whole(self, topology: Topology, doubtful: list[Placement]) -> Topology:
        """Only the loss of the rest can make these passive, so the rest may not be approximated apart from them."""
        if topology.has_data and (apart := self._without_slow_parts(topology, doubtful)):
            return apart
        whole, nodes = self._whole(topology, doubtful), np.setdiff1d(topology.port_nodes, [REFERENCE])
        if len(elements := element_placements(topology)) == len(topology.placements):
            for own in with_elements(*without_elements(topology, elements)).placements:
                is_growing = self._probe(own).growth < _FAR_ABOVE * 2 * np.pi * self._top
                if is_growing and not passivity.is_plainly_active(whole.section, self._top):
                    self._report_growth(own, self._probe(own))
        self._notes.append(
            f"the cards {doubtful[0].section.name} are not passive by themselves, so the whole is fitted"
        )
        return with_sampled(topology._replace(placements=()), [(self._as_data(whole), nodes)])

    def _whole(self, topology: Topology, doubtful: list[Placement]) -> Sampled:
        ports = _terminals(np.setdiff1d(topology.port_nodes, [REFERENCE]))
        return self._sampled(topology._replace(ports=ports), doubtful)

    def _sampled(self, topology: Topology, doubtful: list[Placement]) -> Sampled:
        poles = np.concatenate([self._probe(own).poles for own in doubtful])
        return sampled(topology, self._model.name, self._model.where, self._top, poles)

    def _without_slow_parts(self, topology: Topology, doubtful: list[Placement]) -> Topology | None:
        """Capacitors and inductors that act below the data stay exact, if the whole is passive without them."""
        rest, elements = without_elements(topology, element_placements(topology))
        frequencies = band.data_frequencies(topology, np.inf)
        is_slow = _are_slow(elements, frequencies[frequencies > 0].min(initial=self._top))
        if not is_slow.any():
            return None
        slow, fast = (elements.keeping(np.flatnonzero(own)) for own in (is_slow, ~is_slow))
        inside = np.concatenate([fast.nodes.ravel(), *(own.nodes for own in rest.placements)])
        nodes = np.setdiff1d(np.intersect1d(inside, np.append(rest.port_nodes, slow.nodes)), [REFERENCE])
        inner = with_elements(rest._replace(ports=_terminals(nodes)), fast)
        data = self._sampled(inner, doubtful)
        if not data.section.size or passivity.is_plainly_active(data.section, self._top):
            return None
        self._notes.append(
            f"the cards {doubtful[0].section.name} are not passive by themselves, so the whole is fitted, "
            f"except for {listed(card.text for card in slow.cards)}"
        )
        # As ports, the terminals can be followed while the nodes are renumbered.
        outer, pins = (
            with_elements(Topology(rest.node_count, rest.ports + _terminals(nodes), ()), slow),
            len(rest.ports),
        )
        return with_sampled(outer._replace(ports=outer.ports[:pins]), [(self._as_data(data), outer.port_nodes[pins:])])

    def _as_data(self, data: Sampled) -> Sampled:
        if not data.section.size:
            return data
        section, repairs = passivity.admit_data(data.section, self._repair, self._top, self._reporter, self._subject)
        self._notes += repairs
        return data._replace(section=section)

    @property
    def _subject(self) -> str:
        return f"subcircuit {quoted(self._model.name)}"

    def _report_growth(self, placement: Placement, probe: probing.Probe) -> None:
        seconds = float(f"{1 / probe.growth:.1g}")
        found = f"between 50 ohm ports it grows, with a time constant of about {quantity(seconds, 's')}"
        if self._repair:
            self._notes.append(f"{self._subject} is fitted with a stable circuit, though {found}")
            self._reporter.report(Code.REPAIRED, placement.where, self._notes[-1])
        else:
            hint = "look for a negative value, a source's sign or an unstable LAPLACE denominator"
            self._reporter.report(Code.NOT_PASSIVE, placement.where, f"{self._subject} is not passive: {found}", hint)
