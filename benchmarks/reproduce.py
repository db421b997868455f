"""Writes results/ anew from the shipped configs: python benchmarks/reproduce.py [NAME ...]

An experiment reuses the runs that it has stored, if nothing that they depend on has changed.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
COMMANDS = {path.stem: ["experiment", str(path)] for path in sorted(ROOT.glob("experiments/*.toml"))} | {
    path.stem: ["simulate", str(path), "--overwrite"]
    for path in sorted(ROOT.glob("experiments/simulations/*.toml"))
}

if not set(sys.argv[1:]) <= set(COMMANDS):
    sys.exit(f"Choose from: {', '.join(COMMANDS)}")
for name in sys.argv[1:] or COMMANDS:
    out = ROOT / "results" / name
    if status := subprocess.call([sys.executable, "-m", "apdeploy", *COMMANDS[name], "--out", str(out)]):
        sys.exit(status)
