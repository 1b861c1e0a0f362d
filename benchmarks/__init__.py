"""rtneuro beside its peers, on the same data in the same run: `python -m benchmarks`."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from replay.lsl import local_config

# Child processes inherit these, and so share the scratch folder and the private LSL session.
if "RTNEURO_BENCHMARKS" not in os.environ:
    _folder = Path(tempfile.mkdtemp(prefix="rtneuro-benchmarks-"))
    atexit.register(shutil.rmtree, _folder, ignore_errors=True)
    (_folder / "lsl.cfg").write_text(local_config(f"benchmarks-{os.getpid()}", 18000))
    os.environ["RTNEURO_BENCHMARKS"] = str(_folder)
    os.environ["LSLAPICFG"] = str(_folder / "lsl.cfg")
    os.environ["MNE_LOGGING_LEVEL"] = "error"
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

SCRATCH = Path(os.environ["RTNEURO_BENCHMARKS"])
