"""Times alarms on 252 simulated series × 49 weeks: alarms.py FOLDER. Leaves some series there for the peer."""

import json
import sys
import time
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples" / "alarms"))

import worlds

import netspread

# The peer takes minutes for all series, and judges each by itself. Every 18th has all seven settings twice.
EVERY = 18


def main(folder: str) -> None:
    counts = worlds.noufaily(np.random.default_rng(1), copies=6)[0]
    panel, seconds = worlds.weekly(counts), {}
    netspread.alarms(worlds.weekly(counts[:, :2]), periods=1)
    for periods in (1, worlds.JUDGED):
        started = time.process_time()
        table = netspread.alarms(panel, periods=periods)
        seconds[periods] = time.process_time() - started
    np.savetxt(Path(folder, "counts.csv"), counts[:, ::EVERY], "%d", ",")
    alarms = table["alarm"][table["unit"].isin(panel.units[::EVERY])].sum()
    answers = {"alarms": int(alarms), "last_week": seconds[1], "every": EVERY}
    print(json.dumps({"seconds": seconds[worlds.JUDGED], "answers": answers}))


if __name__ == "__main__":
    main(sys.argv[1])
