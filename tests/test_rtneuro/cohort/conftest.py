import contextlib
import json
import subprocess
import sys
from typing import NamedTuple

import distributed
import pandas as pd
import pytest
from helpers import until

import rtneuro
from replay.simulator.cohort import people
from rtneuro.cohort import study
from rtneuro.cohort.report import write_report


class Dask(NamedTuple):
    address: str
    workers: list


@contextlib.contextmanager
def processes(folder, workers):
    """Start a scheduler and workers, each in its own process, on this computer only."""

    def start(stack, *arguments):
        line = [sys.executable, "-m", *arguments, "--host=127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address=127.0.0.1:0", f"--scheduler-file={folder / 'dask.json'}"]
        process = stack.enter_context(subprocess.Popen(line, stderr=subprocess.DEVNULL))
        stack.callback(process.kill)
        return process

    with contextlib.ExitStack() as stack:
        start(stack, "distributed.cli.dask_scheduler", "--port=0")
        worker = [
            "distributed.cli.dask_worker",
            "--no-nanny",
            "--nthreads=1",
            f"--local-directory={folder}",
        ]
        started = [start(stack, *worker) for _ in range(workers)]
        until(
            lambda: (
                (folder / "dask.json").exists() and (folder / "dask.json").read_text().endswith("}")
            ),
            60,
        )
        yield Dask(json.loads((folder / "dask.json").read_text())["address"], started)


@pytest.fixture
def scheduler():
    """Start a cluster on a thread, which spares importing everything again."""
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    ports = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options, **ports, scheduler_kwargs={"dashboard": False}) as own:
        yield own.scheduler_address


@pytest.fixture
def two_workers(tmp_path):
    with processes(tmp_path, 2) as dask:
        yield dask


@pytest.fixture
def simulated(tmp_path):
    """Give a function that writes a simulated cohort as a plain folder."""

    def write(paradigm, size, patients=None, **options):
        root, rows = tmp_path / paradigm, []
        root.mkdir()
        for row, raw in people(paradigm, size, {"blinks": 0} | options, patients or {}):
            raw.save(root / f"{row['participant_id']}_raw.fif", verbose="error")
            rows.append(row)
        pd.DataFrame(rows).to_csv(root / "participants.tsv", sep="\t", index=False)
        return root

    return write


@pytest.fixture
def stats(scheduler, monkeypatch):
    """Give a function that runs a cohort, and gives `stats.tsv`."""

    def run(root, config, overrides=None, out=None, report=False):
        config = rtneuro.load_config(config, (overrides or {}) | {"cohort.reports": False})
        out = out or root.with_name(f"{root.name}-out")
        monkeypatch.setattr(study, "write_report", write_report if report else lambda *_: None)
        study.run_cohort(root, config, out, scheduler=scheduler)
        assert not report or "could not be drawn" not in (out / "report.html").read_text("utf-8")
        return pd.read_csv(out / "stats.tsv", sep="\t", dtype={"condition": str}).fillna(
            {"condition": ""}
        )

    return run
