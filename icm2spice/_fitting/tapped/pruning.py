"""Takes terms out of a least-squares fit, the cheapest first, while the rest can make up for them."""

import numpy as np
from scipy.linalg.lapack import dpotri

from icm2spice._support.arrays import Bools, Floats, Ints


def pruned(
    factor: Floats, coefficients: Floats, accounts: Ints, budgets: Floats, free: Floats, is_fixed: Bools
) -> Bools:
    """Which terms stay, of a fit with the Cholesky `factor` and `coefficients` (terms, entries).

    The squared error that a term's removal adds is paid from the one of `budgets` that `accounts` names for it.
    Up to `free` (terms,) it is only noise, and costs nothing.
    """
    lower = dpotri(factor, lower=True)[0]
    coefficients, budgets, variances = coefficients.T.copy(), budgets.copy(), lower.diagonal().copy()
    may_go = ~is_fixed
    # Each removal changes the inverse by one outer product, which is applied only to the columns that are asked for.
    updates = np.empty_like(factor, order="C")
    for count in range(len(factor)):
        costs = np.divide((coefficients**2).max(axis=0), variances, out=np.full(len(factor), np.inf), where=may_go)
        prices = np.where(costs > free, costs, 0)
        costs[prices > budgets[accounts]] = np.inf
        if np.isinf(costs[term := int(np.argmin(costs))]):
            break
        budgets[accounts[term]] -= prices[term]
        column = np.concatenate([lower[term, :term], lower[term:, term]]) - updates[:count, term] @ updates[:count]
        updates[count] = column / np.sqrt(column[term])
        coefficients -= np.outer(coefficients[:, term] / column[term], column)
        variances -= updates[count] ** 2
        may_go[term] = False
    return may_go | is_fixed
