import shutil

import pytest

from tests.support.shared import ROOT


@pytest.fixture
def link(tmp_path, write):
    """Writes a link's text beside the examples' models."""
    for name in ("chip.ibs", "module.ebd", "terminator.ibs", "trace.rlgc", "flow/connector.s4p", "links/bus.rlgc"):
        shutil.copy(ROOT / "examples" / name, tmp_path)
    return lambda text, name="link.toml": write(text, name)
