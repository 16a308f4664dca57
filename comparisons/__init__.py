"""Studies, their trials and scores, the result store, and profiling."""

from typing import TYPE_CHECKING

from ..models.system.lazy import on_first_use

if TYPE_CHECKING:
    from .combining import combine_results
    from .estimate_files import score_file
    from .profiling import Profile, profile_estimators
    from .replaying import replay
    from .results import Results, load_results
    from .runner import run_study
    from .study import Study
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "combine_results": ".combining",
            "score_file": ".estimate_files",
            "Profile": ".profiling",
            "profile_estimators": ".profiling",
            "replay": ".replaying",
            "Results": ".results",
            "load_results": ".results",
            "run_study": ".runner",
            "Study": ".study",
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
