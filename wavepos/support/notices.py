"""The package's warnings."""


class WaveposWarning(UserWarning):
    """Something about the data or the fit that the user should know."""


class ConvergenceWarning(WaveposWarning):
    """The chains do not agree yet, so the result may not be the posterior."""
