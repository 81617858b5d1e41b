"""A stand-in for the Dockerfile's base image, for a machine that can reach no registry of images.

It is made of the Python that runs the tests, a shell, and the C libraries that they need. Like the real one, it has pip
and no bytecode. The locked wheels are fetched beforehand and mounted, so the build needs no network. It needs podman.
"""

import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy
import pyarrow

RECIPE = """\
FROM scratch
COPY root /
ENV PATH=/usr/local/bin:/bin LANG=C.UTF-8 PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels UV_OFFLINE=1 UV_FIND_LINKS=/wheels
RUN python -m ensurepip --default-pip && find /usr/local -name '*.pyc' -delete
"""


def lay_out_base(folder):
    """Write the files from which podman builds the stand-in."""
    root, library = folder / "root", Path(sysconfig.get_path("stdlib"))
    left_out = shutil.ignore_patterns("site-packages", "test", "config-*", "__pycache__", "EXTERNALLY-MANAGED")
    shutil.copytree(library, root / "usr/local/lib" / library.name, ignore=left_out)
    files = {"usr/local/bin/python": sys.executable}
    files |= {f"bin/{name}": shutil.which(name) for name in ("sh", "rm", "find")}
    compiled = [path for package in (numpy, pyarrow) for path in Path(package.__path__[0]).glob("**/*.so")]
    for path in c_libraries([*files.values(), *library.glob("lib-dynload/*.so"), *compiled]):
        files[path.lstrip("/")] = path
    for name, source in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, root / name)
    (root / "tmp").mkdir(exist_ok=True)
    (folder / "Containerfile").write_text(RECIPE)
    return folder


def fetch_wheels(locks, folder):
    """Download what the Dockerfile installs, from wherever this machine's pip gets its packages."""
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    wanted = [f"--requirement={locks / name}" for name in ("installer.txt", "action.txt")]
    download = [folder / "venv/bin/pip", "download", "--quiet", "--only-binary=:all:", "--dest", folder / "wheels"]
    subprocess.run([*download, *wanted], check=True)
    return folder / "wheels"


def c_libraries(programs):
    """List the system's libraries that these programs load. A wheel brings the others with it."""
    listed = subprocess.run(["ldd", *programs], capture_output=True, text=True).stdout
    return {path for path in re.findall(r"(/\S+) \(0x", listed) if "site-packages" not in path}
