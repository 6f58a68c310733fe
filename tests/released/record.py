"""What the releases gave, and how it is compared with what is given now."""

import json
from pathlib import Path

RECORDED = json.loads(Path(__file__).with_name("recorded.json").read_text(encoding="utf-8"))
SECOND = json.loads(Path(__file__).with_name("recorded_second.json").read_text(encoding="utf-8"))


def assert_kept(released, present):
    """Every released name is present, in the same order; new ones may stand anywhere."""
    assert [name for name in present if name in released] == list(released)
