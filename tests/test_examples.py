import subprocess
import sys
from pathlib import Path

from helpers import SIMPLE, amplifier

import rtneuro

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_stimulus_script_stops_itself():
    config = SIMPLE | {"detection": {"frequency": 40}, "stop": {"trials": 2, "action": "announce"}}
    with amplifier(), rtneuro.Session(config) as session:
        script = [sys.executable, EXAMPLES / "stop_when_enough.py"]
        said = subprocess.check_output(script, text=True, timeout=90)
    assert said.splitlines() == [
        "40: no evidence yet after 1 trial",
        "40: no evidence yet after 2 trials",
        "Stopping: 2 trials are kept.",
    ]
    assert [trial.status for trial in session] == ["kept", "kept"]
