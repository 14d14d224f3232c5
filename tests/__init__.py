"""The environment of the tests and of the commands that they start. This runs before numpy is loaded."""

import os
from pathlib import Path

# Each core has a test of its own, and a spinning BLAS thread would take it from that.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Commands run the checkout's source, as the tests do, so that each kernel is compiled once and not twice.
if not os.environ.get("DOMINO_TEST_INSTALLED"):
    _paths = [str(Path(__file__).parent.parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, _paths))
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
