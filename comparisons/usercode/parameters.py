"""The parameters of users' code, as a table gives them and as a study file can say them again."""

from typing import Any

from ...models import InputError


def own_keys(table: dict[str, Any], names: tuple[str, ...], example: str) -> dict[str, Any]:
    """Take `name` and the other `names` out of a table, which leaves its parameters."""
    taken = ("name", "python_only", *names)
    own = {key.casefold(): table.pop(key) for key in list(table) if key.casefold() in taken}
    if "name" not in own:
        raise InputError(f"a table needs a name, as in {example}.")
    if "python_only" in own:
        raise InputError(
            f"{own['name']} cannot run from this file, as {own['python_only']}. Run the script "
            "or notebook that made the study again."
        )
    return own


def live_parameter(parameters: dict[str, Any]) -> str | None:
    """Why no file can hold these parameters, if none can."""
    live = [name for name, value in parameters.items() if not is_plain(value)]
    return f"its {live[0]} was a Python object" if live else None


def is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and is_plain(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return isinstance(value, str | int | float)


def in_toml(value: Any) -> Any:
    """A tuple is one value, and would come back as a sweep if it were not wrapped."""
    if not is_plain(value):
        return f"{value!r:.200}"
    return [value] if isinstance(value, tuple) else value
