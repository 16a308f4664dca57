"""Studies, their trials and scores, the result store, and profiling."""

from .analysis.estimate_files import score_file
from .combining import combine_results
from .plan.study import Study
from .profiling import Profile, profile_estimators
from .results import Results, load_results
from .runner import run_study

__all__ = [
    "Profile",
    "Results",
    "Study",
    "combine_results",
    "load_results",
    "profile_estimators",
    "run_study",
    "score_file",
]
