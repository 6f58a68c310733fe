"""The extension of a Touchstone 1 file, which gives its parameter and its number of ports."""

import re

EXTENSION = re.compile(r".*\.([syzhg])([0-9]{1,6})p", re.IGNORECASE | re.DOTALL)
