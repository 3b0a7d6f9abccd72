"""RdTools' stochastic rate and recovery method, run by `soiling_peers` in its own environment.

Reads CSV of date, index, insolation and rain; writes JSON.
"""

import json
import sys
import time
import warnings

import numpy as np
import pandas as pd


def main() -> None:
    warnings.simplefilter("ignore")
    from rdtools.soiling import NoValidIntervalError, soiling_srr

    days = pd.read_csv(sys.stdin, index_col=0, parse_dates=True).asfreq("D")
    np.random.seed(0)
    began = time.process_time()
    try:
        ratio, _, found = soiling_srr(
            days["index"] / days["index"].quantile(0.95),
            days["insolation"],
            precipitation_daily=days["rain"],
        )
    except NoValidIntervalError:
        json.dump({"cpu": time.process_time() - began, "ratio": None, "profiles": []}, sys.stdout)
        return
    cpu = time.process_time() - began
    profiles = [
        pd.concat(found["stochastic_soiling_profiles"], axis=1).median(axis=1),
        found["soiling_ratio_perfect_clean"],
    ]
    daily = [profile.reindex(days.index).ffill().fillna(1).tolist() for profile in profiles]
    json.dump({"cpu": cpu, "ratio": ratio, "profiles": daily}, sys.stdout)


if __name__ == "__main__":
    main()
