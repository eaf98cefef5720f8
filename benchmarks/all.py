"""Runs the benchmarks named as arguments, or all of them, and prints Markdown tables."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

NAMES = [
    "runtime",
    "batches",
    "scale",
    "exported_c",
    "footprint",
    "controller",
    "plant",
    "simulation",
    "streaming",
    "logs",
    "audit",
    "gateway",
    "nonconvex",
    "network",
    "engines",
    "methods",
]

if __name__ == "__main__":
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "highspy", "daqp")
    )
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {packages}", flush=True)
    for name in sys.argv[1:] or NAMES:
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
