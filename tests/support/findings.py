"""Looks at diagnostics."""

import pytest

import icm2spice


def codes(diagnostics, *severities):
    return {found.code for found in diagnostics if found.severity in (severities or ("error", "warning"))}


def refusal(action, *arguments, **options):
    """The errors with which `action` refuses its input."""
    with pytest.raises(icm2spice.InputError) as raised:
        action(*arguments, **options)
    return [found for found in raised.value.diagnostics if found.severity == "error"]


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)
