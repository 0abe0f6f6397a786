"""Control over what XLA fuses on a CPU."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax


@jax.custom_jvp
def stored(tree: Any) -> Any:
    """The same arrays, computed once and kept in memory. Tangents pass straight through.

    XLA fuses cheap work into whatever reads it. Work that is needed once a trade is then repeated
    for every cash flow, and a gather costs its reader the vector instructions.
    """

    def behind_a_branch() -> Any:
        # An optimisation barrier is gone before fusion, but it hides that the branch is always taken.
        return lax.cond(lax.optimization_barrier(True), lambda: tree, lambda: jax.tree.map(jnp.zeros_like, tree))

    return lax.platform_dependent(cpu=behind_a_branch, default=lambda: tree)


stored.defjvp(lambda primals, tangents: (stored(*primals), *tangents), symbolic_zeros=True)
