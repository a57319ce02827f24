"""Frontiers, spectra and pings, beside the tools that people use for them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import grey_opening

import wavepos as wp
from benchmarks import cases
from benchmarks.scoring import error, fit_of, geometric_mean

REPLICATES = 20
#: Run in R on these very series, without shape constraints. BBTF was told the order of f.
R_PEERS = {
    ("frontier", "root"): "npbr 0.0144",
    ("frontier", "jump"): "npbr 0.0624",
    ("boundary", "root"): "BBTF 0.0755",
    ("boundary", "steps"): "BBTF 0.128",
}
SPECTRUM_RESOLUTION, PING_RESOLUTION = 150, 9


def frontiers():
    """Yield the RMSE under each rising ceiling."""
    yield "Case", "wavepos", "With `monotone`", "Running maximum", "R peer"
    for (kind, shape), peer in R_PEERS.items():
        rows = []
        for x, y, f in (getattr(cases, kind)(shape, each) for each in range(REPLICATES)):
            fits = (fit_of(y, x, side="upper", monotone=each) for each in (None, "increasing"))
            curves = *(fit.mean for fit in fits), np.maximum.accumulate(y)
            rows.append([error(curve, f) for curve in curves])
        yield (
            f"{kind}, {shape}",
            *(f"{geometric_mean(each):.4f}" for each in np.transpose(rows)),
            peer,
        )


def spectra(kinds=cases.SPECTRA, make=cases.spectrum):
    """Yield the RMSE of the baseline under each kind of spectrum."""
    from pybaselines import Baseline

    yield "Spectra", "wavepos", "`arpls`", "Ratio"
    ratios = []
    for kind in kinds:
        rows = [
            (
                error(fit_of(y, x, resolution=SPECTRUM_RESOLUTION).mean, f),
                error(Baseline(x).arpls(y)[0], f),
            )
            for x, y, f in (make(kind, each) for each in range(10))
        ]
        ours, theirs = map(geometric_mean, np.transpose(rows))
        ratios.append(ours / theirs)
        yield kind, f"{ours:.4f}", f"{theirs:.4f}", f"{ratios[-1]:.2f}×"
    yield "All", "", "", f"**{geometric_mean(ratios):.2f}×**"


def counts():
    """Yield the same for spectra of counts."""
    yield from spectra(cases.COUNTS, cases.counts)


def traces():
    """Yield each trace in the folder $PINGS: its name, times with NaN for timeouts, and changes."""
    if not (paths := sorted(Path(os.environ.get("PINGS", "pings")).glob("*.csv"))):
        raise SystemExit("Set PINGS to a folder of WenqinSHAO/rtt's labelled traces.")
    for path in paths:
        table = pd.read_csv(path, sep=";")
        yield path.stem, table["rtt"].where(table["rtt"] > 0), np.flatnonzero(table["cp"])


def near_floor(estimate, rtt, changes):
    """Return the share of points within 1.5 ms of their labelled segment's 5% quantile."""
    segments = np.searchsorted(changes, rtt.index, "right")
    floor = rtt.groupby(segments).transform("quantile", 0.05)
    return (abs(estimate - floor) <= 1.5)[rtt.notna()].mean()


def f1_score(found, labelled):
    """Return F1, where a labelled change is matched once and within 2 points."""
    left = list(found)
    for change in labelled:
        if near := [each for each in left if abs(each - change) <= 2]:
            left.remove(near[0])
    return 2 * (len(found) - len(left)) / (len(found) + len(labelled))


def beast(y):
    """Return Rbeast's trend, with outliers, up to 50 changes and no season."""
    import Rbeast

    options = {"season": "none", "hasOutlier": True, "tcp_minmax": [0, 50], "mcmc_seed": 1}
    return Rbeast.beast(y, start=0, quiet=True, print_param=False, **options).trend


def rival_changes(rtt):
    """Return the changes that airspeed velocity and Rbeast find with their defaults."""
    from asv.step_detect import detect_steps

    segments, trend = detect_steps(rtt.tolist()), beast(rtt.to_numpy())
    return [start for start, *_ in segments[1:]], trend.cp[trend.cpPr > 0.5]


def pings():
    """Yield the floor and the changes of each trace. ruptures gets its best penalty over all."""
    import ruptures

    floors = "Near the floor", "With `resolution`", "9-point opening"
    yield "Trace", *floors, "F1", "airspeed velocity", "Rbeast", "ruptures"
    rows, penalised = {}, []
    for name, rtt, labelled in traces():
        plain, coarse = fit_of(rtt), fit_of(rtt, resolution=PING_RESOLUTION)
        filled = rtt.interpolate(limit_direction="both").to_numpy()
        curves = plain.mean, coarse.mean, grey_opening(filled, 9)
        rows[name] = [near_floor(each, rtt, labelled) for each in curves]
        rows[name] += [
            f1_score(each, labelled) for each in (plain.changes()["x"], *rival_changes(rtt))
        ]
        search = ruptures.KernelCPD("rbf").fit(filled)
        found = (search.predict(pen=each)[:-1] for each in np.geomspace(0.5, 64, 15))
        penalised.append([f1_score(each, labelled) for each in found])
    best = np.array(penalised)[:, np.mean(penalised, axis=0).argmax()]
    table = np.column_stack([list(rows.values()), best])
    for name, row in zip([*rows, "Mean"], [*table, table.mean(axis=0)], strict=True):
        yield name, *(f"{each:.1%}" for each in row[:3]), *(f"{each:.2f}" for each in row[3:])


def edges():
    """Yield how near the default lies to Boston's times, and to each table in the folder $EDGES."""
    yield "Series", "Points beyond f", "Nearest twentieth, in sds", "R-hat", "Converged"
    series = {"Boston": (wp.datasets.boston_marathon(), None, "lower")}
    for name in ("air", "green", "post", "records", "throughput") * ("EDGES" in os.environ):
        table = pd.read_csv(Path(os.environ["EDGES"], f"{name}.csv"))
        *x, y = (np.log(table) if name == "green" else table).to_numpy().T
        series[name] = y, x[0] if x else None, "lower" if name == "records" else "upper"
    for name, (y, x, side) in series.items():
        fit = fit_of(y, x, side=side)
        gaps = fit.residuals * (1 if side == "lower" else -1)
        near, r_hat = np.quantile(gaps, 0.05) / gaps.std(), np.quantile(fit.r_hat, 0.9)
        converged = "yes" if fit.converged else "no"
        yield name, str((gaps < 0).sum()), f"{near:.2f}", f"{r_hat:.2f}", converged
