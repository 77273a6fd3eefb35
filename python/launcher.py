#!/usr/bin/env python
"""The `starode` command of a wheel: becomes the program in the package, without importing that."""

import os
import signal
import sys
from importlib.util import find_spec

package = find_spec("starode")
if package is None or package.origin is None:
    sys.exit("starode: the Python package that holds the program is not installed")
# Python ignores these, and the program would inherit that.
for number in (signal.SIGPIPE, signal.SIGXFSZ):
    signal.signal(number, signal.SIG_DFL)
os.execv(
    os.path.join(os.path.dirname(package.origin), "bin", "starode"), ["starode", *sys.argv[1:]]
)
