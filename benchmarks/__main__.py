"""Runs the named benchmarks, or all, each in a process of its own, and prints Markdown tables."""

import subprocess
import sys

from benchmarks.harness import ONE_THREAD

for name in sys.argv[1:] or (
    "compile_time",
    "lines",
    "pins",
    "links",
    "hookups",
    "wide",
    "networks",
    "cables",
    "fitting",
    "truth",
    "defects",
    "vendors",
    "subcircuits",
    "verifying",
):
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=ONE_THREAD, check=True)
