"""Runs clang-tidy on the sources named on standard input. Usage: tidy.py BUILD_FOLDER"""

import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def tidy(database: str, source: str) -> bool:
    # A source that this build leaves out borrows the flags of its nearest neighbour.
    folders = [sysconfig.get_path("include"), "include", "src"]
    extra = [f"--extra-arg=-isystem{Path(folder).resolve()}" for folder in folders]
    extra += ["--extra-arg=-USOURCE_DIR", '--extra-arg=-DSOURCE_DIR="."']
    extra += ["--extra-arg=-Qunused-arguments"]  # those that only gcc knows
    command = ["clang-tidy", "--quiet", "-p", database, *extra, source]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode:
        print(run.stdout or run.stderr, flush=True)
    return run.returncode == 0


def main(build: str) -> int:
    commands = json.loads(Path(build, "compile_commands.json").read_text())
    # A kernel is compiled once per instruction set, and checked once.
    first = {command["file"]: command for command in reversed(commands)}
    sources = sorted(sys.stdin.read().split(), key=os.path.getsize, reverse=True)
    with tempfile.TemporaryDirectory() as database, ThreadPoolExecutor(os.cpu_count()) as pool:
        Path(database, "compile_commands.json").write_text(json.dumps(list(first.values())))
        clean = list(pool.map(lambda source: tidy(database, source), sources))
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
