import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtneuro.clean.cleaner import Cleaner
from rtneuro.clean.settings import CleanSettings


def clean(samples, sfreq, size, **settings):
    cleaner = Cleaner(CleanSettings(**settings), len(samples), sfreq)
    pieces = [cleaner.push(samples[:, at : at + size]) for at in range(0, samples.shape[1], size)]
    return np.hstack([*pieces, cleaner.flush()])


@given(length=st.integers(1, 2000), size=st.integers(1, 900))
def test_zero_phase_equals_mne_to_the_edges_at_any_length(length, size):
    samples = np.random.default_rng(length).normal(0.01, 1e-5, (2, length))
    raw = mne.io.RawArray(samples.copy(), mne.create_info(2, 128.0, "eeg"), verbose="error")
    raw.filter(1, 55, verbose="error").notch_filter(50, verbose="error")
    got = clean(samples, 128.0, size, highpass=1, lowpass=55, notch=50)
    np.testing.assert_allclose(got, raw.get_data(), rtol=0, atol=1e-15)


@pytest.mark.parametrize(("kind", "latest"), [("causal", 30), ("zero-phase", 0)])
def test_f19_an_impulse_on_an_offset_is_filtered_alike_in_any_chunks(kind, latest):
    samples = np.full((1, 6000), 0.02)
    samples[0, 4000] += 1e-4
    first, *others = (
        clean(samples, 1000.0, size, filter=kind, highpass=1, lowpass=30) for size in (512, 7, 1)
    )
    for other in others:
        np.testing.assert_allclose(other, first, rtol=0, atol=1e-15)
    assert np.ptp(first[0, :2000]) < 1e-12, "the offset must cause no swing at the start"
    assert latest / 3 <= first.argmax() - 4000 <= latest


def test_f20_a_tenth_of_a_volt_of_offset_leaves_microvolts_intact():
    sine = 1e-5 * np.sin(2 * np.pi * 10 * np.arange(20 * 2048) / 2048)[None]
    stored = (sine + 0.1).astype(np.float32).astype(np.float64)
    with_offset, without = (
        clean(x, 2048.0, 100, filter="causal", highpass=0.1) for x in (stored, sine)
    )
    assert np.abs(with_offset - without).max() < 0.02e-6


@pytest.mark.parametrize("kind", ["causal", "zero-phase"])
def test_f11_a_hole_on_one_channel_is_a_gap_on_all_and_does_not_ring(kind):
    samples = 800e-6 + 1e-5 * np.sin(2 * np.pi * 10 * np.arange(2560) / 256) * np.ones((2, 1))
    samples[1, 1000:1012] = np.nan
    got = clean(samples, 256.0, 12, filter=kind, highpass=1, lowpass=40)
    assert np.flatnonzero(np.isnan(got[0])).tolist() == list(range(1000, 1012))
    assert np.nanmax(np.abs(got)) < 20e-6


def test_the_delays_are_half_of_mnes_filters():
    def delay(**settings):
        return Cleaner(CleanSettings(**settings), 1, 1000.0).delay / 1000

    assert (delay(highpass=1), delay(notch=50), delay(highpass=0.1)) == (1.65, 3.3, 16.5)
    assert delay(filter="causal", highpass=0.1, notch=50) == 0
