"""DDA against `ddalab`, whose time includes reading and writing its files."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks import SCRATCH
from benchmarks.common import Load, Row, timed

MODEL = "--sr 1000 --wl 10 --ws 1 --delays 3 8 --model 1 2 3 --order 2 --dm 4"


def fit(load, trials):
    pipeline, feed = load.feeder({"epochs": load.config["epochs"], "dda": {}})
    pushing = sum(map(feed, trials))
    fitting, results = timed(pipeline.results)
    return pushing + fitting, results["dda"]


def rows():
    """Fit 20 trials of the standard load, each alone and once stacked; `ddalab` stacks in pairs."""
    load = Load()
    trials = load.epochs(20)
    np.savetxt(SCRATCH / "dda.txt", trials.transpose(1, 0, 2).reshape(-1, load.size).T)
    pairs = [f"{column},{column + 1}" for column in range(0, len(trials) * load.channels, 2)]
    line = [Path(sys.executable).with_name("ddalab"), "run", "--file", "dda.txt", *MODEL.split()]
    line += ["--variants", "ST", "CT", "--ct-pairs", *pairs, "--quiet", "--bundle"]
    ours, theirs = [], []
    for attempt in range(3):
        taken, group = fit(load, trials)
        ours.append(taken)
        theirs.append(timed(subprocess.check_output, [*line, f"dda{attempt}"], cwd=SCRATCH)[0])

    count = group.sizes["time"]
    single, cross = (
        np.load(SCRATCH / f"dda0/{kind}/coefficients.npy")[:count].reshape(count, 64, -1, 3)
        for kind in ("ST", "CT")
    )
    for got, expected in (
        (group["single_trial_mean"], single.mean(axis=2)),
        (fit(load, trials[:2])[1]["cross_trial"], cross[:, :, 0]),
    ):
        np.testing.assert_allclose(got.values[0, :, :3].transpose(2, 0, 1), expected, 1e-6, 1e-6)
    fast, slow = (len(trials) * load.channels * count / min(t) / 1e6 for t in (ours, theirs))
    figures = f"{fast:.3g} against {slow:.2g} million"
    yield Row("DDA windows a second, against `ddalab`", fast / slow, figures, least=40)
