"""A stimulus script that stops itself when rtneuro has seen enough.

Start the run with a rule that only announces, and then this script:

    rtneuro live -c assr -o run-01 --set stop.trials=150 --set stop.action=announce
    python examples/stop_when_enough.py

It needs only pylsl. Put your own sound in `play`.
"""

import json
import time

import pylsl
from pylsl.util import LostError

MOST_TRIALS = 300
INTERVAL = 1.3  # seconds from one onset to the next


def play():
    """Start a click train, and give the time of its onset on LSL's clock."""
    return pylsl.local_clock()


def reason_to_stop(results):
    """Read what rtneuro has sent since the last call, without waiting."""
    try:
        while sample := results.pull_sample(timeout=0.0)[0]:
            trial = json.loads(sample[0])
            for condition, verdict in trial["verdicts"].items():
                print(f"{condition}: {verdict['text']}")
            if trial["stop"]:
                return trial["stop"]
    except LostError:
        return "the run has ended"
    return None


def main():
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("clicks", "Markers", 1, 0, "string", "clicks"))
    found = pylsl.resolve_byprop("name", "rtneuro-results", timeout=60)
    if not found or not markers.wait_for_consumers(30):
        raise SystemExit("rtneuro is not listening. Start `rtneuro live` first.")
    results = pylsl.StreamInlet(found[0], recover=False)
    results.open_stream(timeout=10)
    for _ in range(MOST_TRIALS):
        markers.push_sample(["40"], play())
        time.sleep(INTERVAL)
        if reason := reason_to_stop(results):
            print(f"Stopping: {reason}.")
            return
    print(f"Stopping after all {MOST_TRIALS} trials.")


if __name__ == "__main__":
    main()
