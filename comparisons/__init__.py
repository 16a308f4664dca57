"""Studies, their trials and scores, the result store, and profiling."""

from typing import TYPE_CHECKING

from ..models.system.lazy import on_first_use
from .combining import combine_results
from .estimate_files import score_file
from .results import Results, load_results

if TYPE_CHECKING:
    from .profiling import Profile, profile_estimators
    from .replaying import replay
    from .runner import run_study
    from .study import Study
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "Study": ".study",
            "Profile": ".profiling",
            "profile_estimators": ".profiling",
            "replay": ".replaying",
            "run_study": ".runner",
        },
    )

__all__ = [
    "Profile",
    "Results",
    "Study",
    "combine_results",
    "load_results",
    "profile_estimators",
    "replay",
    "run_study",
    "score_file",
]
