"""False alarms and trials to detection. Each channel given to a test is a run of its own."""

import numpy as np
import pytest
import scipy.optimize
import scipy.special
from helpers import make_raw, noise, run

import replay
from rtneuro.grid import Grid
from rtneuro.measures.evalues import ContrastTest, PhaseTest, PowerTest
from rtneuro.measures.probe import Probe
from rtneuro.output.verdict import verdicts

RUNS, ALPHA = 2000, 0.05


def first_crossing(logs):
    crossed = np.array(logs) >= -np.log(ALPHA)
    return np.where(crossed.any(axis=0), crossed.argmax(axis=0) + 1, np.inf)


def test_pink_noise_raises_few_false_alarms_though_checked_after_every_trial():
    random, probe = np.random.default_rng(0), Probe(Grid(200.0, 0, 127), (0.03, 0.53), 40)
    phase, power, logs = PhaseTest(RUNS), PowerTest(RUNS), []
    for _ in range(300):
        spectrum = random.standard_normal((RUNS, 130)).view(complex) / np.arange(1, 66) ** 0.5
        coefficients = probe(1e-5 * np.fft.irfft(spectrum))
        both = phase.add(coefficients[:, 0]), power.add(coefficients)
        logs.append([*both, np.logaddexp(*both) - np.log(2)])
    rates = np.isfinite(first_crossing(logs)).mean(axis=1)
    assert ((rates > 0.005) & (rates < ALPHA)).all(), rates


def oddball(effect, trials):
    random, test, logs = np.random.default_rng(1), ContrastTest(RUNS), []
    for trial in range(trials):
        is_deviant = trial % 10 == 9
        logs.append(test.add(0 if is_deviant else 1, random.normal(effect * is_deviant, 1, RUNS)))
    return first_crossing(logs) // 10


def test_an_oddball_without_a_difference_raises_few_false_alarms():
    with np.errstate(invalid="ignore"):
        assert 0.005 < np.isfinite(oddball(0, 3000)).mean() < ALPHA


@pytest.mark.parametrize(("effect", "deviants"), [(0.3, 93), (0.5, 38)])
def test_deviants_to_detection(effect, deviants):
    with np.errstate(invalid="ignore"):
        found = np.nan_to_num(oddball(effect, 1500), nan=np.inf)
    assert np.median(found) == pytest.approx(deviants, rel=0.12)


@pytest.mark.parametrize(("itpc", "trials"), [(0.2, 125), (0.3, 57), (0.5, 20)])
def test_trials_to_detection_of_phase_locking(itpc, trials):
    kappa = scipy.optimize.brentq(lambda k: scipy.special.i1(k) / np.i0(k) - itpc, 0, 9)
    random, test = np.random.default_rng(2), PhaseTest(RUNS)
    logs = [test.add(np.exp(1j * random.vonmises(0, kappa, RUNS))) for _ in range(300)]
    assert np.median(first_crossing(logs)) == pytest.approx(trials, rel=0.12)


def test_the_verdict_says_detected_or_no_evidence_yet():
    def verdict(**truth):
        raw = replay.simulate("assr", trials=90, channels=2, sfreq=250, **truth)
        return verdicts(run(raw, "assr"))["40"]

    assert verdict()["text"].startswith("40 Hz response detected after ")
    assert verdict()["text"].endswith(" trials (p < 0.001)")
    assert verdict()["note"] == ""
    assert verdict(amplitude_uv=0)["text"] == "no evidence yet after 30 trials"
    assert "not locked to the markers" in verdict(jitter=50, amplitude_uv=5)["note"]


def test_mains_and_filter_edges_near_the_frequency_are_warned_of():
    def warnings(frequency, **clean):
        config = {"detection": {"frequency": frequency}, "clean": clean}
        return " ".join(run(noise(), config).warnings)

    assert "Mains hum" in warnings(48)
    assert "low-pass at 45 Hz" in warnings(40, lowpass=45)
    assert warnings(40, lowpass=100) == ""


def test_a_label_that_looks_like_another_rate_is_warned_of():
    raw = make_raw(noise().get_data(), markers=[(500, "45"), (1000, "40"), (1500, "2")])
    (warning,) = (text for text in run(raw, "assr").warnings if "is tested at" in text)
    assert "detection.frequency.45=45" in warning
