"""The study's results as Markdown, beside the figures of the paper and of the rivals."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files

import numpy as np
import pandas as pd

from wavepos.study.methods import PAPER_MODEL_FACTOR
from wavepos.study.plan import CELL, SNRS, Plan
from wavepos.study.signals import NOISES, SIGNALS

CLASSICAL_COLUMNS = {
    "universal": "univ",
    "cross_validation": "cv",
    "false_discovery_rate": "fdr",
    "sure": "sure",
}
# The column of the paper's tables that each method stands beside.
PAPER_COLUMNS = CLASSICAL_COLUMNS | {
    "published_ram": "logistic",
    "logistic": "logistic",
    "beta": "beta",
}
FLAGSHIPS = ["default", "default_known_noise", "learned_8_shifts"]
RIVAL = "ebayesthresh_8_shifts"


def reference_amse(source: str) -> pd.DataFrame:
    """Load the AMSE of the "paper" or of the "peer" estimators: a row a cell, a column a method.

    The paper's figures are the two tables of Sousa and Garcia. The peers are given the true noise
    mean. ``ebayesthresh`` is the posterior mean of R's EbayesThresh 1.4-12, with the true noise
    sd. They had 40 replicates at n ≤ 64, 20 at 256 and 8 at 1024, so a cell is good to about 10%.
    """
    with (files("wavepos.study") / f"{source}_amse.csv").open("rb") as file:
        return pd.read_csv(file).pivot(index=CELL, columns="method", values="amse")


def format_tables(results: pd.DataFrame, plan: Plan) -> str:
    """Write the report on the tidy `results` of `plan`."""
    counts = ", ".join(f"{count} at n = {n}" for n, count in plan.replicates.items())
    sweeps = ", ".join(f"{count:,} at n = {n}" for n, count in plan.sweeps.items())
    blocks = [
        "# Simulation study",
        f"Replicates of each cell: {counts}. Random seed: {plan.random_seed}. "
        f"Sweeps of each chain, a third of them tuning: {sweeps}; "
        f"{PAPER_MODEL_FACTOR} times as many for `logistic` and `beta`.",
    ]
    if failures := results["error"].count():
        blocks.append(f"**{failures} of {len(results)} fits failed** and are in no average.")
    if headline := [*_ratio_rows(results), *_coverage_rows(results)]:
        blocks += [
            "## Headline",
            "A ratio is the geometric mean, over cells, of one AMSE divided by another.",
            _markdown(["Measure", "Value", "Cells", "Cells lower", "Range over cells"], headline),
        ]
    header = ["Signal", "n", "Method"]
    header += [title for snr in SNRS for title in (f"SNR {snr}", f"Paper, SNR {snr}")]
    for noise in NOISES:
        blocks += [
            f"## AMSE under {noise} noise",
            "Each figure is the mean of the MSE over replicates ± its standard error.",
            _markdown(header, _amse_rows(results, plan, noise)),
        ]
    blocks += ["## Methods", _markdown(["Method", "Description", "Failed"], _legend(results, plan))]
    return "\n\n".join(blocks) + "\n"


def _ratios(results: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Yield each comparison cell by cell, with NaN where either side has no figure."""
    amse = results.groupby([*CELL, "method"])["mse"].mean().unstack()
    paper = reference_amse("paper").reindex(amse.index)
    if "logistic" in amse:
        yield "`logistic` ÷ the paper's LOGISTIC", amse["logistic"] / paper["logistic"]
    for method in amse.columns.intersection(FLAGSHIPS):
        yield f"`{method}` ÷ the paper's best in each cell", amse[method] / paper.min(axis=1)
        against_rival = amse[method] / reference_amse("peer")[RIVAL].reindex(amse.index)
        for n, ratios in against_rival.groupby("n"):
            yield f"`{method}` ÷ `{RIVAL}`, n = {n}, both noises", ratios
        for (n, noise), ratios in against_rival.groupby(["n", "noise"]):
            yield f"`{method}` ÷ `{RIVAL}`, n = {n}, {noise}", ratios
    for method, column in CLASSICAL_COLUMNS.items():
        if method in amse:
            ratios = (amse[method] / paper[column]).xs("heavisine", level="signal")
            yield f"`{method}` ÷ the paper's {column.upper()}, HeaviSine", ratios


def _ratio_rows(results: pd.DataFrame) -> Iterator[list[object]]:
    for title, cells in _ratios(results):
        if not (ratios := cells.dropna()).empty:
            mean = np.exp(np.log(ratios).mean())
            yield [title, f"{mean:.3f}", len(ratios), (ratios < 1).sum(), _span(ratios)]


def _coverage_rows(results: pd.DataFrame) -> Iterator[list[object]]:
    for method, rows in results.dropna(subset="coverage").groupby("method", sort=False):
        cells = rows.groupby(CELL)["coverage"].mean()  # cells weigh alike, whatever their size
        title = f"Coverage of the 90% band, `{method}`"
        yield [title, f"{cells.mean():.3f}", len(cells), "", _span(cells)]


def _amse_rows(results: pd.DataFrame, plan: Plan, noise: str) -> Iterator[list[object]]:
    scores = results.groupby([*CELL, "method"])["mse"].agg(["mean", "sem"])
    paper = reference_amse("paper").stack().to_dict()
    for signal, n in itertools.product(SIGNALS, plan.replicates):
        for method in plan.methods_for(n):
            row: list[object] = [signal, n, f"`{method}`"]
            for snr in SNRS:
                published = paper.get((noise, signal, n, snr, PAPER_COLUMNS.get(method)))
                row.append(_with_error(*scores.loc[(noise, signal, n, snr, method)]))
                row.append("" if published is None else f"{published:.3f}")
            yield row


def _legend(results: pd.DataFrame, plan: Plan) -> Iterator[list[object]]:
    for name, method in plan.methods.items():
        errors = results.loc[results["method"] == name, "error"]
        limit = "" if method.max_length is None else f" (up to n = {method.max_length})"
        yield [f"`{name}`", method.description + limit, f"{errors.count()} of {len(errors)}"]


def _with_error(mean: float, standard_error: float) -> str:
    if np.isnan(mean):
        return "failed"
    # Long series score near 0.001, where three decimals would say nothing.
    digits = 3 if mean >= 0.1 else 5
    error = "" if np.isnan(standard_error) else f" ± {standard_error:.{digits}f}"
    return f"{mean:.{digits}f}{error}"


def _span(values: pd.Series) -> str:
    return f"{values.min():.2f} to {values.max():.2f}"


def _markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
