"""Joins blocks of S-parameters by Kirchhoff's laws at each junction, with no code of the product's."""

import numpy as np

REF = "ref"


def joined(blocks, wires, ports, terminated=()):
    """`blocks` maps names to 50 ohm S of shape (F, n, n), and a pin is a name and a position.

    `wires` join two pins, or a pin and REF. Each of `ports` gets a 50 ohm port, and each of `terminated` a 50 ohm
    load. Any other pin is open.
    """
    pins = [(name, k) for name, s in blocks.items() for k in range(s.shape[1])]
    junction = {pin: {pin} for pin in (*pins, REF)}
    for first, second in wires:
        both = junction[first] | junction[second]
        junction.update(dict.fromkeys(both, both))

    # The unknowns are the waves into each pin. Each junction is a star of equal lines, or else a short.
    arms = [*pins, *ports, *terminated]
    star = np.zeros((len(arms), len(arms)))
    for row, pin in enumerate(arms):
        members = [k for k, other in enumerate(arms) if other in junction[pin]]
        star[row, members] = 0 if REF in junction[pin] else 2 / len(members)
    star -= np.eye(len(arms))

    count, start = len(pins), 0
    s = np.zeros((len(next(iter(blocks.values()))), count, count), dtype=complex)
    for own in blocks.values():
        s[:, start : start + own.shape[1], start : start + own.shape[1]] = own
        start += own.shape[1]
    inner, outer = slice(count), slice(count, count + len(ports))
    waves = np.linalg.solve(np.eye(count) - star[inner, inner] @ s, star[inner, outer] * np.ones((len(s), 1, 1)))
    return star[outer, outer] + star[outer, inner] @ s @ waves
