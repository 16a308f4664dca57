"""Studies, their trials and scores, the result store, and profiling."""

from typing import TYPE_CHECKING

from ..models.system.lazy import on_first_use
from .analysis.estimate_files import score_file
from .combining import combine_results
from .results import Results, load_results

if TYPE_CHECKING:
    from .plan.study import Study
    from .profiling import Profile, profile_estimators
    from .replaying import replay
    from .runner import run_study
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "Study": ".plan.study",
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
