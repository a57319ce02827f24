"""What differs between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1."""

from collections.abc import Mapping
from typing import Any

import arviz as az
import xarray as xr

_ARVIZ_1 = int(az.__version__.split(".")[0]) >= 1


def from_groups(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> Any:
    """Return the container that ``pm.sample`` returns: a DataTree, or an InferenceData."""
    idata = xr.DataTree.from_dict(dict(groups)) if _ARVIZ_1 else az.InferenceData(**groups)
    idata.attrs = dict(attrs or {})
    return idata


def to_groups(idata: Any) -> dict[str, xr.Dataset]:
    """Return the groups of either container."""
    if _ARVIZ_1:
        return {name: child.to_dataset() for name, child in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}
