"""Reading PyTensor graphs without compiling them."""

from typing import Any

import numpy as np
from pymc.logprob.abstract import MeasurableOp
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.sharedvar import TensorSharedVariable


def kind_of(variable: Variable) -> str:
    """Return the name of the operation that made `variable`, such as "Add"."""
    op = getattr(variable.owner, "op", None)
    return type(op.scalar_op if isinstance(op, Elemwise) else op).__name__.removeprefix("Scalar")


def is_random(variable: Variable) -> bool:
    """Return whether `variable` is the direct result of a distribution."""
    return variable.owner is not None and isinstance(variable.owner.op, MeasurableOp)


def holds_data(variable: Variable) -> bool:
    """Return whether `variable` depends on a pm.Data, whose value may change."""
    return any(isinstance(each, TensorSharedVariable) for each in graph_inputs([variable]))


def evaluate(variable: Variable, known: dict[Variable, Any]) -> np.ndarray:
    """Return the value of a small graph without compiling it. `known` gains what is found."""
    if isinstance(variable, Constant):
        return variable.data
    if isinstance(variable, SharedVariable):
        return variable.get_value()
    if variable not in known:
        node = variable.owner
        storage: list[list[Any]] = [[None] for _ in node.outputs]
        # Unprepared, NumPy would take the reciprocal of an integer in integers.
        node.op.prepare_node(node, None, None, "py")
        with np.errstate(all="ignore"):
            node.op.perform(node, [evaluate(given, known) for given in node.inputs], storage)
        known.update((out, cell[0]) for out, cell in zip(node.outputs, storage, strict=True))
    return known[variable]
