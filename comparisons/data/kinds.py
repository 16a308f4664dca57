"""Which kind of data a study has. No code outside `data/` makes this choice."""

from pathlib import Path
from typing import Any

from ..config.schema import StudyKeys
from .plan import Plan, StoredData
from .recorded.plan import RecordedPlan
from .recorded.stored import StoredRecordings
from .simulated.plan import SimulatedPlan
from .simulated.stored import StoredSimulation
from .user_simulator.plan import UserSimulatorPlan


def plan_of(keys: StudyKeys, folder: Path) -> Plan:
    if keys.recordings is not None:
        return RecordedPlan(keys, folder)
    if keys.simulator is not None:
        return UserSimulatorPlan(keys, folder)
    return SimulatedPlan(keys, folder)


def stored_data(manifest: dict[str, Any]) -> StoredData:
    if "recordings" in manifest["source"]:
        return StoredRecordings(manifest)
    return StoredSimulation(manifest)
