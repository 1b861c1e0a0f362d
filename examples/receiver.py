"""Print the feedback as it arrives. Put your game or your sound where the print is."""

import pylsl
from pylsl.util import LostError

found = pylsl.resolve_byprop("name", "rtneuro-feedback", timeout=60)
if not found:
    raise SystemExit("There is no feedback stream. Start `rtneuro live` first.")
inlet = pylsl.StreamInlet(found[0], recover=False)
labels = inlet.info().get_channel_labels()
try:
    while True:
        sample, _ = inlet.pull_sample(timeout=1.0)
        if sample:
            print(dict(zip(labels, sample, strict=True)), flush=True)
except LostError:
    print("The run has ended.")
