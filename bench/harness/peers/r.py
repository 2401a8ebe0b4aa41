"""What the peers in R share."""

import shutil
import subprocess
from functools import cache


@cache
def version(package: str) -> str:
    """It is empty if R or the package is absent."""
    if not shutil.which("Rscript"):
        return ""
    probe = "Rscript", "-e", f"cat(format(packageVersion('{package}')))"
    return subprocess.run(probe, capture_output=True, text=True, check=False).stdout
