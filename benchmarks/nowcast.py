"""Times one day's nowcast of the 16 German states, from the rows that were out that day: nowcast.py FOLDER."""

import json
import sys
import time
from pathlib import Path

import pandas as pd

from netspread import nowcast, panel_from_frames

LAST_DAY = "2022-04-29"


def main(folder: str) -> None:
    rows = pd.read_csv(Path(folder, "triangle.csv.gz")).rename(columns={"reported": "as_of"})
    started = time.process_time()
    panel = panel_from_frames({"frame": rows[rows["as_of"] <= LAST_DAY], "increments": True, "negative": "net"})
    nowcast(panel, back=29, window=7)
    print(json.dumps({"seconds": time.process_time() - started, "answers": {}}))


if __name__ == "__main__":
    main(sys.argv[1])
