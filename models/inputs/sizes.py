"""The limit on the size of a cube, and of other complex arrays."""

from .errors import InputError, format_bytes

MAX_CUBE_BYTES = 2**31
SAMPLE_BYTES = 16


def check_cube_size(what: str, samples: int, fix: str = "use fewer snapshots or positions") -> None:
    """Refuse a cube past the limit before any of it is made or read."""
    if samples * SAMPLE_BYTES > MAX_CUBE_BYTES:
        raise InputError(
            f"{what} takes {format_bytes(samples * SAMPLE_BYTES)} of memory as complex doubles, "
            f"past the limit of {format_bytes(MAX_CUBE_BYTES)}; {fix}."
        )
