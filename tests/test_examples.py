import subprocess
import sys
from pathlib import Path

import pytest
from helpers import SIMPLE, amplifier

import replay
import rtneuro
from rtneuro.output.folder import StoredRun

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


@pytest.mark.parametrize("name", ["alpha", "theta_beta", "itpc", "own_code"])
def test_a_protocol_rewards_some_of_the_time_and_passes_parity(name, cli, tmp_path, plugins):
    raw = replay.simulate("assr", duration=90, sfreq=250, channels=21)
    raw.save(tmp_path / "a_raw.fif")
    line = ["-c", EXAMPLES / f"{name}.toml", "--plugin", EXAMPLES / "own_code.py"]
    line += ["--set", "itpc.freqs=20,30,40"] * (name == "itpc")
    assert cli("analyze", tmp_path / "a_raw.fif", *line, "-o", tmp_path)[0] == 0
    rewards = StoredRun.open(tmp_path).results["feedback"]["reward"][0]
    assert 0.02 < rewards.mean() < 0.98
    assert "could not be drawn" not in (tmp_path / "report.html").read_text("utf-8")
    status, said = cli("parity", tmp_path)
    assert status == 0, said


def test_the_receiver_prints_labelled_feedback_until_the_run_ends():
    script = [sys.executable, EXAMPLES / "receiver.py"]
    with amplifier(), subprocess.Popen(script, stdout=subprocess.PIPE, text=True) as receiver:
        with rtneuro.Session("neurofeedback"):
            first = receiver.stdout.readline()
        assert receiver.communicate(timeout=30)[0].endswith("The run has ended.\n")
    assert all(label in first for label in ("'alpha'", "'alpha_z'", "'alpha_reward'"))
