import pandas as pd

from wavepos.study.methods import METHODS
from wavepos.study.plan import Plan
from wavepos.study.tables import format_tables, reference_amse


def report(amse, sizes):
    """Format two replicates a cell, at 0.9 and 1.1 times the AMSE given for each method."""
    results = pd.concat(
        cells.mul(factor).rename("mse").reset_index().assign(method=method, coverage=coverage)
        for method, cells in amse.items()
        for factor, coverage in [(0.9, 0.8), (1.1, 1.0)]
    )
    results = results[results["n"].isin(sizes)].assign(error=None)
    methods = dict.fromkeys(amse, METHODS["minus_noise_mean"])
    return format_tables(
        results, Plan(dict.fromkeys(sizes, 2), methods, dict.fromkeys(sizes, 1234), 0)
    )


def test_table_sets_standard_errors_beside_the_paper():
    text = report({"logistic": reference_amse("paper")["logistic"] / 2}, [32, 64])
    exponential, lognormal = text.split("## AMSE under lognormal noise")
    assert (
        "| blocks | 32 | `logistic` | 2.980 ± 0.298 | 5.960 | 0.374 ± 0.037 | 0.748 |"
        in exponential
    )
    assert "| doppler | 64 | `logistic` | 11.100 ± 1.110 | 22.200 |" in lognormal
    assert "| `logistic` ÷ the paper's LOGISTIC | 0.500 | 32 | 32 | 0.50 to 0.50 |" in text
    assert "| Coverage of the 90% band, `logistic` | 0.900 | 32 |" in text
    assert "1,234 at n = 32" in text
    assert "learned_8_shifts" not in text
    assert "HeaviSine" not in text


def test_ratio_to_the_best_entry_is_a_geometric_mean():
    best = reference_amse("paper").min(axis=1)
    text = report({"learned_8_shifts": best * ([2.5, 0.1] * 16)}, [32, 64])
    assert "the paper's best in each cell | 0.500 | 32 | 16 | 0.10 to 2.50 |" in text


def test_ratio_to_the_rival_is_split_by_length_and_noise():
    rival = reference_amse("peer")["ebayesthresh_8_shifts"]
    factors = rival.index.get_level_values("noise").map({"exponential": 0.6, "lognormal": 1.2})
    text = report({"learned_8_shifts": rival * factors.to_numpy()}, [1024])
    assert "`ebayesthresh_8_shifts`, n = 1024, exponential | 0.600 | 8 | 8 |" in text
    assert "`ebayesthresh_8_shifts`, n = 1024, lognormal | 1.200 | 8 | 0 |" in text
    assert "the paper's best" not in text


def test_classical_ratio_uses_the_heavisine_cells():
    text = report({"sure": reference_amse("paper")["sure"] * 1.1}, [32, 64])
    assert "| `sure` ÷ the paper's SURE, HeaviSine | 1.100 | 8 | 0 |" in text
