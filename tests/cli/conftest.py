"""Runs the program that STARODE names, by default build/starode, in a scratch folder."""

import csv
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


class Run:
    def __init__(self, process):
        self.status, self.out, self.err = process.returncode, process.stdout, process.stderr

    @property
    def names(self):
        return next(csv.reader(self.out.splitlines()))

    @property
    def rows(self):
        assert self.status == 0, self.err
        return np.loadtxt(self.out.splitlines()[1:], delimiter=",", ndmin=2)

    def assert_refused(self, beginning, *words):
        assert self.status == 2, self.err
        assert self.err.startswith(beginning), self.err
        assert all(word in self.err for word in words), self.err
        assert self.err.count("\n") == 1 and not self.out


class Program:
    path = str(Path(os.environ.get("STARODE", ROOT / "build/starode")).resolve())

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def start(self, *words, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        return subprocess.Popen([self.path, *words], cwd=self.folder, text=True, **options)

    def run(self, *words, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        command = [self.path, *map(str, words)]
        return Run(subprocess.run(command, cwd=self.folder, text=True, timeout=120, **options))

    def solve(self, problem, *words, **options):
        self.write("p.yaml", problem)
        return self.run("solve", "p.yaml", *words, **options)

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())


@pytest.fixture
def program(tmp_path):
    return Program(tmp_path)
