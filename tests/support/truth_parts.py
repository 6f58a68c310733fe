"""More families for `truth.cases`: what sits in a signal's or a supply's way at low frequencies, and what does not."""

from tests.support.truth import TAU, Net, cable, cap, coil, pdn, trace, via


def resistor(ohms):
    return lambda s: ohms + 0.2e-9 * s


def ceramic(farads):
    return cap(farads, 0.02, 0.3e-9, 0.015)


def core(henries, corner):
    return lambda s: s * henries / (1 + s / (TAU * corner)) ** 0.85


def in_line(u, series=None, shunt=None, second=None):
    """Between two traces: a part in series, one to ground, and another in series."""
    net = Net(2)
    at = via(net, u, net.line(1, None, **trace(u, u(0.01, 0.1))))
    at = net.z(at, None, series) if series else at
    if shunt:
        net.z(at, 0, shunt)
    at = net.z(net.line(at, None, **trace(u, 0.02)), None, second) if second else at
    net.line(at, 2, **trace(u, u(0.01, 0.1)))
    return net


def terminated_link(u):
    return in_line(u, ceramic(10 ** u(-8, -6.7)), resistor(u(50, 300)))


def bled_link(u):
    """A blocking capacitor with the same resistor to ground on each side."""
    net, bleed = Net(2), resistor(10 ** u(2, 4.5))
    near = net.line(1, None, **trace(u, u(0.01, 0.1)))
    far = net.z(near, None, ceramic(100e-9))
    net.z(near, 0, bleed), net.z(far, 0, bleed)
    net.line(far, 2, **trace(u, u(0.01, 0.1)))
    return net


def decoupled_trace(u):
    return in_line(u, None, cap(10 ** u(-7, -4.5), 0.004, 0.5e-9, 0.02))


def power_over_coax(u):
    return in_line(u, ceramic(10 ** u(-7.7, -7)), coil(u(10e-6, 100e-6), 0.5, 30, 1e-12, 2000))


def bias_choke(u):
    return in_line(u, None, coil(u(5e-6, 100e-6), 0.5, 30, 1e-12, 3000))


def two_capacitors(u):
    return in_line(u, ceramic(100e-9), None, ceramic(10 ** u(-8, -6.7)))


def pull_down(u):
    return in_line(u, None, resistor(10 ** u(2, 4)))


def series_resistor(u):
    return in_line(u, resistor(u(10, 47)))


def feedthrough(u):
    return in_line(u, None, cap(10 ** u(-8, -5.5), 0.005, 0.03e-9, 0.015))


def blocked_cable(u):
    net = Net(2)
    at = net.z(1, None, ceramic(10 ** u(-8, -6.8)))
    net.line(at, 2, length=u(1, 8), z0=u(50, 75), er=2.0, tand=4e-4, rdc=0.05, r1g=6)
    return net


def pad(u, blocking=False):
    net, ratio = Net(2), 10 ** (-u(3, 20) / 20)
    at = net.line(1, None, **trace(u, 0.01))
    at = net.z(at, None, ceramic(10 ** u(-8.3, -7))) if blocking else at
    middle = net.z(at, None, resistor(50 * (1 - ratio) / (1 + ratio)))
    net.z(middle, 0, resistor(100 * ratio / (1 - ratio**2)))
    net.line(net.z(middle, None, resistor(50 * (1 - ratio) / (1 + ratio))), 2, **trace(u, 0.01))
    return net


def splitter(u, ohms=50 / 3):
    net = Net(3)
    middle = net.node()
    for port in 1, 2, 3:
        net.z(net.line(port, None, **trace(u, u(0.005, 0.05))), middle, resistor(ohms))
    return net


def step_up(u):
    net, turns = Net(2), u(1.4, 3)
    net.coils([(1, 0), (2, 0)], core(10 ** u(-5.3, -4), u(2e6, 2e7)), coil(u(3e-9, 1e-8), u(0.1, 0.5), 5), [1, turns])
    net.z(2, 0, cap(0.5e-12, 0.5))
    return net


def magnetics(u):
    """An isolation transformer between two pairs."""
    net = Net(4)
    net.coils([(1, 2), (3, 4)], core(u(100e-6, 400e-6), u(1e6, 5e6)), coil(u(20e-9, 80e-9), u(0.3, 0.8), 5), [1, 1])
    for a, b in (1, 3), (2, 4), (1, 0), (2, 0), (3, 0), (4, 0):
        net.z(a, b, cap(u(0.5e-12, 3e-12), 1.0))
    return net


def choked_pair(u):
    """A common-mode choke, and a blocking capacitor in each leg."""
    net = Net(4)
    inner = [net.z(port, None, ceramic(100e-9 * u(0.95, 1.05))) for port in (1, 2)]
    net.coils([(inner[0], 3), (inner[1], 4)], core(10 ** u(-6.7, -5), 3e7), coil(2e-9, u(0.3, 1.5), 3), [1, 1])
    for port in 1, 2, 3, 4:
        net.z(port, 0, cap(0.15e-12, 1.0))
    return net


def blocked_bus(u):
    net = Net(8)
    for port in range(1, 5):
        at = net.z(net.line(port, None, **trace(u, 0.03)), None, ceramic(100e-9 * u(0.9, 1.1)))
        net.line(at, port + 4, **trace(u, 0.02))
        if port > 1:
            net.z(port - 1, port, cap(0.05e-12))
    return net


def supply_filter(u):
    net = Net(2)
    net.z(1, 2, coil(10 ** u(-6, -5), 0.05, 20, 2e-12, 800))
    for port in 1, 2:
        net.z(port, 0, cap(10 ** u(-7, -5.3), 0.01, 0.5e-9, 0.015))
    return net


def part(u, kind, place):
    """A capacitor, a wound inductor or a ferrite bead: in series, to ground, or on one port."""
    bead, ohms = core(10 ** u(-6.7, -5.7), u(2e7, 1e8)), u(0.03, 0.5)
    impedance = {
        "capacitor": cap(10 ** u(-11, -4.5), u(0.003, 0.05), 0.4e-9, u(0.001, 0.025)),
        "inductor": coil(10 ** u(-8, -4.5), ohms, 30 * ohms, 0.2e-12, 5000),
        "bead": lambda s: ohms + bead(s),
    }[kind]
    net = Net(1 if place == "alone" else 2)
    if place == "shunt":
        net.z(1, 2, coil(0.05e-9, 1e-3))
    net.z(1, 2 if place == "series" else 0, impedance)
    return net


def stub(u):
    net = Net(1)
    net.line(1, None, **trace(u, u(0.02, 0.5)))
    return net


LOW = "v8:0 v8:70 log3:0 log3:60 v1:70 log10:0"
HIGH = "v20:0 v20:60 v40:0 v40:60"
PLAN = [
    ("termlink", terminated_link, (), LOW),
    ("bled", bled_link, (), LOW),
    ("decoupled", decoupled_trace, (), "log3:0 log10:0 log10:80 v8:0 v20:0"),
    ("poc", power_over_coax, (), LOW),
    ("biaschoke", bias_choke, (), LOW),
    ("twocaps", two_capacitors, (), LOW),
    ("feedthrough", feedthrough, (), LOW),
    ("accable", blocked_cable, (), "v1:0 v1:60 v1:70"),
    ("padblock", pad, (True,), LOW),
    ("stepup", step_up, (), "log3:0 log3:70 v1:0 v1:70"),
    ("magnetics", magnetics, (), "log3:0 log3:70 v1:0 v1:70"),
    ("chokedpair", choked_pair, (), "log3:0 v8:0 v8:70"),
    ("acbus", blocked_bus, (), "v8:0 v8:60"),
    ("supply", supply_filter, (), "log1:0 log3:0 log3:80"),
    ("pdnoff2", pdn, (False,), "log3:0 v1:0 v1:80"),
    ("pulldown", pull_down, (), f"v8:0 v8:60 {HIGH}"),
    ("rseries", series_resistor, (), f"v8:60 {HIGH}"),
    ("pad", pad, (), f"v8:0 v8:60 {HIGH}"),
    ("splitter", splitter, (), f"v8:70 {HIGH}"),
    ("tee", splitter, (0.01,), f"v8:70 {HIGH}"),
    ("stub", stub, (), f"v8:70 {HIGH}"),
    ("coax75", cable, (2, 75), f"v8:70 {HIGH}"),
    *(
        (f"{kind}{place}", part, (kind, place), "log1:0 log3:0 log3:70 log10:0 v8:0 v8:70")
        for kind in ("capacitor", "inductor", "bead")
        for place in ("series", "shunt", "alone")
    ),
]
