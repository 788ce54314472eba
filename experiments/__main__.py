"""Rerun the experiments, and write each one's tables and figures to a folder."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

# Each with the paths that --quick gives it.
EXPERIMENTS = {
    "demo": 2000,
    "gallery": 2000,
    "spurious": 200,
    "explosive": 200,
    "order_selection": 50,
    "ers_figures": 2000,
    "initial_condition": 2000,
    "honesty": 5,
    "coverage": 100,
    "size": 500,
    "stock": 200,
    "size_of_systems": 100,
    "size_of_relations": 100,
    "size_of_long_run": 100,
    "envelopes": 2000,
    "bounds": 2000,
    "robust_size": 200,
    "gaps": 100,
    "screens": 1,
    "bubbles_and_breaks": 400,
    "table_size": 2000,
    "tail_size": 2000,
    "benchmark": 400,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    parser.add_argument("--out", type=Path, default=Path("output"))
    parser.add_argument("--quick", action="store_true", help="with few paths, to see them run")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    for name in args.only:
        module = "experiments." + ("benchmarks" if name == "benchmark" else f"figures.{name}")
        flags = ["--out", str(args.out)] * (name != "table_size")
        flags += ["--reps", str(EXPERIMENTS[name])] * args.quick
        print(f"Writing {args.out / name}.md", flush=True)
        with (args.out / f"{name}.md").open("wb") as tables:
            command = [sys.executable, "-m", module, *flags]
            done = subprocess.run(command, stdout=tables, env=environment)
        if done.returncode:
            sys.exit(f"{name} failed")


if __name__ == "__main__":
    main()
