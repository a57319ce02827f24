import pytest

from wavepos.cli.spelling import as_flags

OPTIONS = {"y", "side", "shifts", "max_sweeps", "seed", "decimal", "resolution"}


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Pass max_sweeps=64_000 to run longer.", "Pass --max-sweeps 64000 to run longer."),
        ("Check side=. Try side='upper'.", "Check --side. Try --side upper."),
        ("Try resolution=1.5.", "Try --resolution 1.5."),
        ("Set random_seed=.", "Set --seed."),
        ("Give decimal=',' or y='Time in ms'.", "Give --decimal ',' or --y 'Time in ms'."),
        ("Try wp.LomaxNoise() or BetaPrior(a=2).", "Try --noise lomax or --prior beta."),
        ("Pass draws= to keep more.", "Pass draws= (in Python) to keep more."),
        ("shifts must be 1 or more.", "--shifts must be 1 or more."),
        ("y must be 1-D, and y = f + e.", "y must be 1-D, and y = f + e."),
        ("The file's 'y=3' isn't y=.", "The file's 'y=3' isn't --y."),
    ],
)
def test_advice_is_respelled(message, expected):
    assert as_flags(message, OPTIONS) == expected
