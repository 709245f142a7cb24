"""python -m tests.faults [--kills N] [--seed N] [--mode M]: a long round of the fault test."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from tests.faults.campaign import run_campaign

parser = argparse.ArgumentParser(prog="python -m tests.faults", description=__doc__)
parser.add_argument("--kills", type=int, default=100, help="of the service, in each mode")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--mode", choices=("records", "stream"), help="default: both")
options = parser.parse_args()

failed = False
for mode in [options.mode] if options.mode else ["records", "stream"]:
    folder = Path(tempfile.mkdtemp(prefix="shockflux-faults-"))
    findings, figures = run_campaign(
        folder, continuous=mode == "stream", kills=options.kills, seed=options.seed
    )
    print(f"{mode}: {len(findings)} findings", *findings, sep="\n  ")
    print(*(f"  {count:>12,}  {what}" for what, count in figures.items()), sep="\n", flush=True)
    if findings:
        print(f"  The logs are in {folder}.")
        failed = True
    else:
        shutil.rmtree(folder)
sys.exit(failed)
