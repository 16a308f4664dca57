"""Which kind of data a study has. No code outside `data/` makes this choice."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...models import InputError
from ..config.schema import StudyKeys
from .plan import Plan, StoredData
from .recorded.plan import RecordedPlan
from .recorded.stored import StoredRecordings
from .simulated.plan import SimulatedPlan
from .simulated.stored import StoredSimulation
from .user_simulator.plan import UserSimulatorPlan

# By the key of a study that asks for it.
PLANS: dict[str, Callable[[StudyKeys, Path], Plan]] = {
    "recordings": RecordedPlan,
    "simulator": UserSimulatorPlan,
}


def plan_of(keys: StudyKeys, folder: Path) -> Plan:
    given = [key for key in PLANS if getattr(keys, key) is not None]
    if len(given) > 1:
        raise InputError(f"{given[1]}: the data already come from {given[0]}; give only one.")
    return PLANS[given[0]](keys, folder) if given else SimulatedPlan(keys, folder)


def stored_data(manifest: dict[str, Any]) -> StoredData:
    if "recordings" in manifest["source"]:
        return StoredRecordings(manifest)
    return StoredSimulation(manifest)
