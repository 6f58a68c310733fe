"""A copy of the project to build and run in."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.shared import ROOT

# pip works offline, with the build tools that are installed already.
OFFLINE = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_NO_BUILD_ISOLATION": "0"}


def copy_project(folder):
    unwanted = shutil.ignore_patterns(".git", ".venv", ".*_cache", "build", "dist", "*.egg-info", "__pycache__")
    return Path(shutil.copytree(ROOT, folder / "project", ignore=unwanted))


def run(command, folder, **variables):
    """Runs a shell command with this interpreter's programs first on the path, and returns its output."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS", "PYTEST"))
    }
    environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", **OFFLINE}
    environment |= {name: str(value) for name, value in variables.items()}
    done = subprocess.run(command, shell=True, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout
