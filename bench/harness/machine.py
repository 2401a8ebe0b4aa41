"""The hardware and versions that a run's figures belong to."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

from . import ours
from .context import CORES, REQUIREMENTS, CommandError, Context, output
from .peers import adelie

SIMULATED_CARD = "simulated"  # the name that the test driver gives


def _first_line(*command: str) -> str:
    try:
        return output(*command).partition("\n")[0]
    except (CommandError, FileNotFoundError):
        return "absent"


def card(context: Context) -> str:
    """The chosen card, as gpusolve devices describes it."""
    wanted = context.device if ":" in context.device else "cuda:0"
    listed = re.search(rf"^{wanted}\s+(.*)", output(ours.program(context), "devices"), re.MULTILINE)
    if not listed:
        raise CommandError(f"gpusolve devices lists no {wanted}")
    return listed[1]


def describe(context: Context) -> dict[str, str]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    packages = re.findall(r"^(.+)==", REQUIREMENTS[0].read_text(), re.MULTILINE)
    kernels = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    place = "the card, and its peers on the CPU" if context.on_card else "the CPU"
    return {
        "processor": f"{model[1] if model else platform.machine()}, {CORES} cores",
        **({"card": card(context)} if context.on_card else {}),
        "memory": f"{memory:.0f} GiB",
        "load average at the start": f"{os.getloadavg()[0]:.2f}",
        "gpusolve": _first_line("git", "describe", "--always", "--dirty") + f", on {place}",
        "Go": _first_line("go", "env", "GOVERSION"),
        "Python": platform.python_version(),
        "packages": ", ".join(f"{package} {version(package)}" for package in packages),
        "OpenBLAS kernel": ", ".join(sorted(kernels)),
        "adelie": adelie.version(),
        "glmnet": _first_line("Rscript", "-e", "cat(format(packageVersion('glmnet')))"),
        "MPI": _first_line("mpirun", "--version"),
    }
