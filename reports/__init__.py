"""Figures, tables and HTML from stored results. Nothing here runs a trial."""

from .profile_report import write_profile_report
from .recording_report import estimates_frame
from .sections.recording_maps import detections_figure
from .study_report import figures, write_report

__all__ = [
    "detections_figure",
    "estimates_frame",
    "figures",
    "write_profile_report",
    "write_report",
]
