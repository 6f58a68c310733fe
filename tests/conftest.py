import os
import shutil
import subprocess
import sys

import pytest

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


def pytest_sessionstart(session):
    if shutil.which("ngspice") is None:
        pytest.exit("the tests need ngspice; `make test` installs it", returncode=1)


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file in the test's folder."""

    def write(content, name="dut.icm"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def compiled(write):
    """Compiles text, with keyword arguments as options."""
    import icm2spice

    return lambda content, name="dut.icm", **options: icm2spice.compile_file(
        write(content, name), options=icm2spice.Options(**options)
    )


@pytest.fixture
def exact(write):
    """The exact S-parameters of text."""
    import icm2spice

    return lambda content, frequencies, **options: (
        icm2spice.sparameters(write(content), frequencies, options=icm2spice.Options(**options)).s
    )


@pytest.fixture
def cli(tmp_path):
    """Runs the program in the test's folder. No run may end in a traceback."""

    def run(*arguments, **settings):
        command = [sys.executable, "-m", "icm2spice", *map(str, arguments)]
        defaults = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 300}
        done = subprocess.run(command, text=True, check=False, **defaults | settings)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run
