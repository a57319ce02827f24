"""Example data."""

from importlib import resources

import pandas as pd

__all__ = ["boston_marathon"]


def boston_marathon(first: int = 1953, last: int = 2016) -> pd.Series:
    """Return the winning times of the Boston Marathon's men's open division, in minutes.

    The results are the Boston Athletic Association's, as compiled in the R package fpp3.

    Parameters
    ----------
    first, last : int
        The years to keep, from 1897 to 2019. The defaults are the paper's.

    Returns
    -------
    pandas.Series
        Indexed by year.
    """
    with (resources.files("wavepos") / "data" / "boston_marathon.csv").open() as file:
        times = pd.read_csv(file, index_col="year")["time"]
    minutes = (pd.to_timedelta(times).dt.total_seconds() / 60).loc[first:last].rename("minutes")
    minutes.attrs["unit"] = "minutes"
    return minutes
