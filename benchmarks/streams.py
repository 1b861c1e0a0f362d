"""Live over real LSL, against `mne-lsl`. The amplifier and each receiver have their own process."""

import time

import numpy as np
import pylsl

from benchmarks import SCRATCH
from benchmarks.common import Load, Row, apart, child, ms, require_same_itpc
from benchmarks.rig import amplifier, latencies

TRIALS = 200


def our_updates(trials):
    import rtneuro

    with rtneuro.Session(Load().config, SCRATCH / "latency", trials=trials) as session:
        updated = [pylsl.local_clock() for trial in session if trial.status == "kept"]
    return updated, session.results()["itpc"]["itpc"].values[0, 0].tolist()


def their_updates(trials):
    """Keep a running sum of MNE's transform of the newest epoch.

    Acquiring by hand is its quickest way: its polling threads would slow the transform down.
    """
    from mne_lsl.stream import EpochsStream, StreamLSL

    load, updated, phasors = Load(), [], 0
    load.morlet(load.epochs(1))
    stream = StreamLSL(4, name="amp").connect(acquisition_delay=None, timeout=60)
    span = {"tmin": -0.5, "tmax": 0.8005, "baseline": None}  # it stops before tmax
    epochs = EpochsStream(stream, 4, 1, "Trigger", picks="eeg", **span)
    epochs.connect(acquisition_delay=None)
    deadline = time.monotonic() + 30 + trials / 2
    while len(updated) < trials:
        assert time.monotonic() < deadline, f"mne-lsl gave {len(updated)} epochs"
        stream.acquire()
        epochs.acquire()
        if not (new := epochs.n_new_epochs):
            time.sleep(0.001)
            continue
        for z in load.morlet(epochs.get_data(n_epochs=new)):
            phasors += z / np.abs(z)
            updated.append(pylsl.local_clock())
    epochs.disconnect()
    stream.disconnect()
    return updated, np.abs(phasors[0] / trials).tolist()


def _processor_share():
    time.sleep(4)
    start, used = time.perf_counter(), time.process_time()
    time.sleep(20)
    return (time.process_time() - used) / (time.perf_counter() - start)


def our_intake():
    import rtneuro

    config = {"clean": {"filter": "causal", "highpass": 1, "lowpass": 40}}
    with rtneuro.Session(config) as session:
        share = _processor_share()
    assert session.summary()["duration"] > 23
    return share


def their_intake():
    """Poll once for each chunk, which costs less than the default of once a millisecond."""
    from mne_lsl.stream import StreamLSL

    stream = StreamLSL(4, name="amp").connect(acquisition_delay=0.01, timeout=60)
    stream.filter(1, 40, picks="eeg")
    share = _processor_share()
    assert stream.get_data()[0].std() > 0
    stream.disconnect()
    return share


def rows():
    (ours, our_itpc), (theirs, itpc) = (latencies(r, TRIALS) for r in (our_updates, their_updates))
    require_same_itpc(our_itpc, np.array(itpc))
    fast, slow = np.percentile([ours, theirs], 99, axis=1)
    title = "From a trial's last sample to ITPC, 99th percentile, against `mne-lsl` with MNE"
    figures = (
        f"{ms(fast)} against {ms(slow)}; medians {ms(np.median(ours))}, {ms(np.median(theirs))}"
    )
    yield Row(title, slow / fast, figures, least=10)
    shares = []
    for receiver in (our_intake, their_intake):
        with child(amplifier, 80):
            shares.append(apart(receiver))
    title = "Processor time to take in and filter chunks of 10, over `mne-lsl`'s"
    figures = f"{shares[0]:.1%} and {shares[1]:.1%} of a core"
    yield Row(title, shares[0] / shares[1], figures, most=1)
