"""Whether a package model was made for a component that does not name it."""

import re
from collections.abc import Sequence

from icm2spice._diagnostics.reporter import quoted
from icm2spice._formats.ibis.component import Component, Pin
from icm2spice._formats.ibis.package import Package
from icm2spice._support.wording import counted, listed


def strangers(component: Component, package: Package) -> list[str]:
    """The package model's pins that the component lacks."""
    return [name for name in (*package.pins, *package.merged) if name not in component.pins]


def misfit(component: Component, package: Package, users: Sequence[Component]) -> str | None:
    """What speaks against the pairing, or None if it fits. `users` are the components that name the package model.

    Ball grids of all sizes start at A1, so having pins in common shows nothing.
    """
    if extra := strangers(component, package):
        return f"it has {counted(len(extra), 'pin')} that [Pin] lacks ({listed(map(quoted, extra), 4)})"
    # Vendors leave rails out of a package model, but never signals.
    if lacking := [name for name, pin in component.pins.items() if pin.is_signal and name not in package.pins]:
        return f"it lacks {counted(len(lacking), 'signal pin')} ({listed(map(quoted, lacking), 4)})"
    own = [component.pins[name] for name in package.pins if component.pins[name].model != "NC"]
    rivals = [_signals_in(user, own) for user in users] or [_signals_in_comments(component, package, own)]
    if others := min(rivals, key=len):
        pin, signal = others[0]
        example = f"{quoted(pin.name.text)} is {quoted(signal)}, not {quoted(pin.signal)}"
        return f"it was made for other signals on {counted(len(others), 'pin')} ({example})"
    return None


def _signals_in(user: Component, pins: Sequence[Pin]) -> list[tuple[Pin, str]]:
    """Those of `pins` that have another signal in `user`."""
    theirs = ((pin, user.pins[pin.name.text].signal) for pin in pins if pin.name.text in user.pins)
    return [(pin, signal) for pin, signal in theirs if signal.upper() != pin.signal.upper()]


def _signals_in_comments(component: Component, package: Package, pins: Sequence[Pin]) -> list[tuple[Pin, str]]:
    """Vendors note each pin's signal beside it in [Pin Numbers]. A note counts if [Pin] has it on another pin."""
    signals = {pin.signal.upper(): pin.signal for pin in component.pins.values() if pin.model != "NC"}
    others = []
    for pin in pins:
        listed_at = package.pins[pin.name.text].where
        note = re.fullmatch(r"\s*\S+?\s*\|\s*(\S+)\s*", listed_at.line_text)
        if note and note[1].upper() != pin.signal.upper() and note[1].upper() in signals:
            others.append((pin, signals[note[1].upper()]))
    return others
