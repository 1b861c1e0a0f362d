"""Running ITPC against MNE's `tfr_array_morlet`."""

import numpy as np
import scipy.fft

from benchmarks.common import Load, Row, ms, require_same_itpc, timed
from rtneuro.kernels.fft import fast_size

WOLFF = Load(
    sfreq=500.0,
    freqs=tuple(np.linspace(1, 80, 158).tolist()),
    cycles=tuple(np.geomspace(3, 10, 158).tolist()),
)


def one_trial(title, load, rounds=5):
    """Take turns, so that a busy moment of the machine slows both sides."""
    pipeline, feed = load.feeder()
    ours, theirs, phasors = [], [], 0
    for epoch in load.epochs(rounds):
        ours += [feed(epoch) for _ in range(15)]
        taken, z = timed(load.morlet, epoch[None])
        theirs.append(taken)
        phasors += z[0] / np.abs(z[0]) / rounds
    require_same_itpc(pipeline.results()["itpc"]["itpc"][0], np.abs(phasors))
    ours, theirs = np.median(ours), np.median(theirs)
    return Row(title, theirs / ours, f"{ms(ours)} against {ms(theirs)}", least=30)


def trial_150():
    load = Load()
    (pipeline, feed), epochs = load.feeder(), load.epochs(150)
    ours = np.median([feed(epoch) for epoch in epochs][-11:])
    theirs, itpc = timed(load.morlet, epochs, "itc")
    require_same_itpc(pipeline.results()["itpc"]["itpc"][0], itpc)
    title = "ITPC at trial 150, against MNE on all epochs"
    return Row(title, theirs / ours, f"{ms(ours)} against {theirs:.1f} s", least=2000)


def floor():
    """Compare with SciPy's bare inverse FFTs of the same size, and one pass over the sums."""
    load = Load()
    reach = round(5 * 6 / (2 * np.pi * 10) * load.sfreq)
    points = fast_size(-(-(load.size + reach) // load.decim))
    spectra = np.ones((load.channels, len(load.freqs), points), np.complex64)
    sums = np.zeros((load.channels, len(load.freqs), -(-load.size // load.decim), 4), np.float32)
    ffts = np.median([timed(scipy.fft.ifft, spectra, overwrite_x=True)[0] for _ in range(50)])
    one_pass = np.median([timed(np.add, sums, 1, out=sums)[0] for _ in range(50)])
    feed, epoch = load.feeder()[1], load.epochs(1)[0]
    ours = np.median([feed(epoch) for _ in range(50)])
    figures = f"{ms(ours)} against {ms(ffts)} + {ms(one_pass)}"
    return Row("Time of that update, over its floor", ours / (ffts + one_pass), figures)


def rows():
    yield one_trial("ITPC update for one trial, against MNE on that epoch", Load())
    yield floor()
    yield one_trial("The same on Wolff's grid", WOLFF, 3)
    yield one_trial("The same at 256 channels and 2 kHz", Load(256, 2000.0), 3)
    yield trial_150()
