"""Takes a model's checks side by side, and says how far they are."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

from icm2spice._commands.verify.concurrency import side_by_side
from icm2spice._commands.verify.ngspice import SimulationError
from icm2spice._commands.verify.result import Check
from icm2spice._support.progress import Progress


class Step(NamedTuple):
    name: str
    limit: float
    measure: Callable[[], Check | tuple[float, str]]
    """Gives the whole verdict, or a figure to hold to the limit and what it is."""

    def check(self) -> Check:
        try:
            found = self.measure()
        except SimulationError as error:
            return Check(self.name, False, None, self.limit, str(error))
        if isinstance(found, Check):
            return found
        figure, detail = found
        return Check(self.name, figure <= self.limit, figure, self.limit, detail)


def take_steps(steps: Sequence[Step], in_order: Collection[str], progress: Progress) -> dict[str, Check]:
    """The verdicts by name, in the order of the steps. Those named `in_order` wait for one another."""
    done: dict[str, Check] = {}

    def take(chain: Sequence[Step]) -> None:
        for step in chain:
            done[step.name] = step.check()

    def show() -> None:
        if left := [step.name for step in steps if step.name not in done]:
            progress(f"ngspice: {len(steps) - len(left)} of {len(steps)} checks done, waiting for {', '.join(left)}")

    chains = [[step for step in steps if step.name in in_order]]
    chains += [[step] for step in steps if step.name not in in_order]
    show()
    side_by_side([partial(take, chain) for chain in chains], show)
    return {step.name: done[step.name] for step in steps}
