"""Compiles ICM, Touchstone, IBIS, EBD, W-element and SPICE interconnect models to passive SPICE subcircuits.

The names in `__all__` are the whole public API; docs/api.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from icm2spice._version import __version__

if TYPE_CHECKING:
    from icm2spice._api import check_file, compile_file, compile_network, sparameters, verify_file
    from icm2spice._commands.sparams import SParameters
    from icm2spice._commands.verify.result import Check, Verification
    from icm2spice._diagnostics.diagnostic import Diagnostic, InputError
    from icm2spice._diagnostics.limits import Limits
    from icm2spice._netlist.netlist import Netlist, Pin, Subcircuit
    from icm2spice._options import Options

__all__ = [
    "Check",
    "Diagnostic",
    "InputError",
    "Limits",
    "Netlist",
    "Options",
    "Pin",
    "SParameters",
    "Subcircuit",
    "Verification",
    "__version__",
    "check_file",
    "compile_file",
    "compile_network",
    "sparameters",
    "verify_file",
]

_HOMES = (
    "_diagnostics.diagnostic",
    "_diagnostics.limits",
    "_options",
    "_netlist.netlist",
    "_commands.verify.result",
    "_api",
    "_commands.sparams",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imports on first use, so that the command line can set up numpy before it loads."""
        if name in __all__:
            for home in _HOMES:
                if found := getattr(import_module(f"{__name__}.{home}"), name, None):
                    return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
