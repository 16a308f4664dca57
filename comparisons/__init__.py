"""Studies, their trials and scores, the result store, and profiling."""

from .estimate_files import score_file
from .profiling import Profile, profile_estimators
from .results import Results, load_results
from .runner import run_study
from .study import Study

__all__ = [
    "Profile",
    "Results",
    "Study",
    "load_results",
    "profile_estimators",
    "run_study",
    "score_file",
]
