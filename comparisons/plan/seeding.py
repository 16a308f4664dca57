"""Seeding the generators that users' code may draw from without being given one."""

import random

import numpy as np


def seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
