"""Measures starode against its peers. With no section it runs all and writes the manual's page."""

import argparse
import os
import sys
import time
import traceback
from pathlib import Path

ROOT = Path(__file__).parent.parent

# Before NumPy loads. A forced core type would give the peers slower BLAS kernels.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from . import workloads  # noqa: E402
from .case import Bench  # noqa: E402
from .report import publish, targets_table  # noqa: E402
from .sections import PUBLISHED, SECTIONS  # noqa: E402


def read_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:12}{run.__doc__}" for name, run in SECTIONS.items())
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description=__doc__,
        epilog=f"sections:\n{listing}\n\nworkloads:\n  " + "\n  ".join(workloads.ALL),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION")
    parser.add_argument(
        "-w", nargs="+", default=[], choices=workloads.ALL, metavar="WORKLOAD", help="only these"
    )
    parser.add_argument("--quick", action="store_true", help="leave DOP853 out")
    parser.add_argument(
        "--publish", action="store_true", help="write the page from the latest runs"
    )
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="the build folder")
    parser.add_argument("--cache", type=Path, help="for references and tolerances")
    arguments = parser.parse_args()
    for name in set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section '{name}'")
    return arguments


def main() -> int:
    arguments = read_arguments()
    build = arguments.build.resolve()
    cache = (arguments.cache or build / "bench/cache").resolve()
    bench = Bench(build, cache, arguments.w, arguments.quick)
    bench.results.mkdir(exist_ok=True)
    sys.path.insert(0, str(build / "python"))
    whole = not (arguments.w or arguments.quick)
    reports, failed = [], []
    for name in arguments.sections or ([] if arguments.publish else PUBLISHED):
        start = time.monotonic()
        try:
            reports.append(SECTIONS[name](bench))
        except Exception:
            traceback.print_exc()
            failed.append(name)
            continue
        print(f"{reports[-1].markdown()}\n({name}: {time.monotonic() - start:.0f} s)\n", flush=True)
        if whole:
            reports[-1].save(bench.results / f"{name}.json")
    if any(report.targets for report in reports):
        print(targets_table(reports))
    if failed:
        print("Failed:", *failed, file=sys.stderr)
        return 1
    if arguments.publish or (whole and not arguments.sections):
        publish(bench.results, PUBLISHED, ROOT)
    return 0


sys.exit(main())
