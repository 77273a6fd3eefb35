"""Tables and targets, and the manual's page that is made from them."""

import json
import math
import os
import platform
import re
import subprocess
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean

from .measure import Timing
from .workloads import STANDARD

NONE = "–"


@dataclass
class Report:
    """What one section found."""

    title: str
    text: str
    targets: list[list[str]] = field(default_factory=list)  # measure, target, measured, met
    pictures: list[str] = field(default_factory=list)  # files in the folder of results

    def target(self, measure: str, wanted: str, measured: str, met: bool) -> "Report":
        self.targets.append([measure, wanted, measured, "yes" if met else "**no**"])
        return self

    def ratio_target(
        self, measure: str, ratios: dict[str, float], mean: float, least: float = 0
    ) -> "Report":
        """Targets hold for the standard workloads; the further ones are reported beside them."""
        standard = [ratio for name, ratio in ratios.items() if name in STANDARD]
        further = [ratio for name, ratio in ratios.items() if name not in STANDARD]
        if further:
            self.text += f"\n\nThe further workloads, which have no target: {summary(further)}."
        if not standard:
            return self
        wanted = f"geometric mean ≥ {mean}" + (f", none below {least}" if least else "")
        met = mean_of(standard) >= mean and min(standard) >= least
        return self.target(measure, wanted, summary(standard), met)

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)))

    def markdown(self) -> str:
        pictures = "".join(f"\n\n![{self.title}]({name})" for name in self.pictures)
        return f"## {self.title}\n\n{self.text}{pictures}\n"


def figure(value: float) -> str:
    """Three digits, without an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def milliseconds(timing: Timing | None) -> str:
    return figure(1e3 * timing.seconds) if timing else NONE


def speedup(peers: Iterable[Timing | None], ours: Timing | None) -> float:
    """Against the fastest of the peers. It is 0 if starode did not reach the error."""
    fastest = min((peer.seconds for peer in peers if peer), default=math.inf)
    return fastest / ours.seconds if ours else 0


def mean_of(ratios: list[float]) -> float:
    return geometric_mean(ratios) if min(ratios) > 0 else 0


def summary(ratios: list[float]) -> str:
    return f"geometric mean {figure(mean_of(ratios))}, least {figure(min(ratios))}"


def table(head: list[str], rows: list[list[object]]) -> str:
    """Markdown, padded so that it reads in a terminal too. Columns of numbers align right."""
    cells = [[str(cell) for cell in row] for row in [head, *rows]]
    columns = []
    for column in zip(*cells, strict=True):
        width = max(3, *map(len, column))
        numeric = all(re.fullmatch(rf"[\d.,e+%*-]+|{NONE}", cell) for cell in column[1:])
        padded = [cell.rjust(width) if numeric else cell.ljust(width) for cell in column]
        columns.append([padded[0], "-" * (width - 1) + (":" if numeric else "-"), *padded[1:]])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))


def targets_table(reports: Iterable[Report]) -> str:
    rows = [row for report in reports for row in report.targets]
    return table(["measure", "target", "measured", "met"], rows)


def machine() -> str:
    processor = dict(re.findall(r"(.+?)\s*: (.*)", Path("/proc/cpuinfo").read_text()))
    flags = processor.get("flags", "").split()
    widest = "AVX-512" if "avx512f" in flags else "AVX2" if "avx2" in flags else platform.machine()
    family = f" (family {processor['cpu family']})" if "cpu family" in processor else ""
    return f"{processor.get('model name', 'A processor')}{family}, {os.cpu_count()} cores, {widest}"


def software() -> str:
    headers = ["gsl/gsl_version.h", "boost/version.hpp", "sundials/sundials_config.h"]
    text = "".join(f"#include <{header}>\n" for header in headers)
    text += "gcc __VERSION__, GSL GSL_VERSION, Boost BOOST_LIB_VERSION, SUNDIALS SUNDIALS_VERSION"
    run = subprocess.run(["gcc", "-E", "-P", "-"], input=text, capture_output=True, text=True)
    compiled = run.stdout.strip().splitlines()[-1].replace('"', "").replace("_", ".")
    return f"{compiled}, SciPy {version('scipy')}, QuTiP {version('qutip')}"


def publish(results: Path, sections: Iterable[str], root: Path) -> None:
    """Writes docs/performance.md, and the headline figures between the README's two marks."""
    stored = {name: json.loads((results / f"{name}.json").read_text()) for name in sections}
    reports = {name: Report(**fields) for name, fields in stored.items()}
    for name in (name for report in reports.values() for name in report.pictures):
        (root / "docs" / name).write_bytes((results / name).read_bytes())
    page = Path(__file__).with_name("page.md").read_text()
    (root / "docs/performance.md").write_text(
        page.format(
            machine=machine(),
            software=software(),
            targets=targets_table(reports.values()),
            sections="\n".join(report.markdown() for report in reports.values()),
        )
    )
    rows = [reports[name].targets[0] for name in ("speed", "loose", "qutip")]
    headline = table(["times faster", machine()], [[row[0], row[2]] for row in rows])
    headline += "\n\n![Speed-up on each workload](docs/speedup.png)"
    readme = root / "README.md"
    before, mark, _, after = re.split(
        r"(<!-- make bench -->\n)(.*)\1", readme.read_text(), flags=re.S
    )
    readme.write_text(f"{before}{mark}{headline}\n{mark}{after}")
