"""One way to realise a model."""

from typing import NamedTuple

from icm2spice._circuit.elements import Circuit
from icm2spice._graph.model import Topology
from icm2spice._synthesis.planning.plan import Plan


class Candidate(NamedTuple):
    topology: Topology
    plan: Plan
    circuit: Circuit
