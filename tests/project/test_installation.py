"""The installed tree, used from outside the checkout."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.special import airy, erf

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
HEADERS = sorted(ROOT.glob("include/starode/*.h"))
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]


def run(*command, **keywords):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **keywords)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """It is moved after the installation, so nothing in it may hold its own path."""
    folder = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", ROOT / "build", "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="module")
def libraries(prefix):
    return next(prefix.rglob("libstarode.a")).parent


@pytest.fixture(scope="module")
def pkg_config(libraries):
    environment = os.environ | {"PKG_CONFIG_PATH": str(libraries / "pkgconfig")}
    return lambda *words: run("pkg-config", *words, "starode", env=environment).split()


@pytest.fixture
def example(pkg_config, libraries, tmp_path):
    """Builds a C example as a user would, and returns what it prints."""

    def build_and_run(name, static=False):
        shutil.copy(ROOT / "examples" / name, tmp_path)
        flags = pkg_config("--cflags", "--libs", *["--static"] * static)
        if static:
            flags[flags.index("-lstarode")] = "-l:libstarode.a"
        run("cc", "-std=c11", *STRICT, name, *flags, "-lm", cwd=tmp_path)
        found = {} if static else {"LD_LIBRARY_PATH": str(libraries)}
        return run("./a.out", cwd=tmp_path, env=os.environ | found).splitlines()

    return build_and_run


@pytest.mark.parametrize("static", [False, True], ids=["shared", "static"])
def test_a_c_program_gives_airy_functions(example, static):
    t, u, slope = np.loadtxt(example("airy.c", static)).T
    (_, ai_slope, _, bi_slope), (ai, aip, bi, bip) = airy(0), airy(-t)
    assert len(t) == 101
    assert abs(u - np.pi * (bi_slope * ai - ai_slope * bi)).max() < 2e-10
    assert abs(slope + np.pi * (bi_slope * aip - ai_slope * bip)).max() < 2e-10


def test_the_pulse_example_turns_the_qubit_by_the_area_so_far(example):
    t, excited = np.loadtxt(example("pulse_callback.c")).T
    assert len(t) == 25
    assert abs(excited - np.sin((1 + erf(t)) / 2) ** 2).max() < 3e-12


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("examples/*.c")))
def test_every_c_example_runs(example, name):
    assert example(name)


def test_a_cpp_project_finds_both_libraries_with_cmake(prefix, tmp_path):
    source = shutil.copytree(HERE / "consumer", tmp_path / "source")
    run("cmake", "-S", source, "-B", tmp_path, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path)
    for program, is_shared in (("with_starode", True), ("with_static", False)):
        run(tmp_path / program)
        assert ("[libstarode.so." in run("readelf", "-d", tmp_path / program)) == is_shared


@pytest.mark.parametrize("language", [("c", "c99"), ("c++", "c++11")], ids=lambda pair: pair[1])
def test_each_header_stands_alone(pkg_config, language):
    command = ["cc", "-x", language[0], f"-std={language[1]}", *STRICT, *pkg_config("--cflags")]
    for header in HEADERS:
        run(*command, "-fsyntax-only", "-", input=f"#include <starode/{header.name}>\n")


def test_the_umbrella_header_includes_all_others(pkg_config):
    text = "#include <starode/starode.h>\n"
    included = run("cc", "-M", "-x", "c", *pkg_config("--cflags"), "-", input=text)
    assert [header.name for header in HEADERS if f"starode/{header.name}" not in included] == []


def test_the_version_is_the_same_everywhere(prefix, libraries, pkg_config):
    (version,) = pkg_config("--modversion")
    assert f'STAR_VERSION "{version}"' in (prefix / "include/starode/base.h").read_text()
    assert version in run(prefix / "bin/starode", "--version")
    assert (libraries / "libstarode.so").resolve().name == f"libstarode.so.{version}"


def test_the_program_and_its_manual_page_are_installed(prefix, tmp_path):
    (tmp_path / "decay.yaml").write_text("interval: [0, 1]\nA: -2*t\ninitial: 1\ntimes: [1]\n")
    output = run(prefix / "bin/starode", "solve", "decay.yaml", cwd=tmp_path)
    assert float(output.split(",")[-1]) == pytest.approx(np.exp(-1), rel=1e-10)
    assert ".TH" in (prefix / "share/man/man1/starode.1").read_text()


@pytest.mark.parametrize("library, kind", [("libstarode.so", "-D"), ("libstarode.a", "-g")])
def test_a_library_exports_the_promised_symbols_and_no_others(libraries, library, kind):
    exported = re.findall(
        r"(?m)^\w+ \w (\S+)", run("nm", kind, "--defined-only", libraries / library)
    )
    assert set(exported) == set((HERE / "exported.txt").read_text().split())


def test_the_headers_declare_the_promised_symbols():
    text = "".join(header.read_text() for header in HEADERS)
    declared = re.findall(r"(?m)^STAR_API [^(]*\b(\w+)\(", text)
    assert sorted(declared) == (HERE / "exported.txt").read_text().split()
