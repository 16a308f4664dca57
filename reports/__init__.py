"""Figures, tables and HTML from stored results. Nothing here runs a trial."""

from typing import TYPE_CHECKING

from ..models.system.lazy import on_first_use

if TYPE_CHECKING:
    from .profile_report import write_profile_report
    from .recording_report import estimates_frame
    from .sections.recording_maps import detections_figure
    from .study_report import figures, write_report
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "write_profile_report": ".profile_report",
            "estimates_frame": ".recording_report",
            "detections_figure": ".sections.recording_maps",
            "figures": ".study_report",
            "write_report": ".study_report",
        },
    )

__all__ = [
    "detections_figure",
    "estimates_frame",
    "figures",
    "write_profile_report",
    "write_report",
]
