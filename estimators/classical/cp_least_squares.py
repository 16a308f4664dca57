"""The least-squares fit of a tensor (*modes, column) by given components, one in each column."""

import numpy as np


def last_factor(tensor: np.ndarray, components: np.ndarray) -> np.ndarray:
    """The factor of the tensor's columns: (column, component)."""
    return np.linalg.lstsq(components, tensor.reshape(len(components), -1))[0].T


def misfit(tensor: np.ndarray, components: np.ndarray) -> float:
    """The norm of what that fit leaves."""
    model = components @ last_factor(tensor, components).T
    return float(np.linalg.norm(tensor.reshape(model.shape) - model))
