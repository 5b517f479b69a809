"""Errors that are the user's to fix, as opposed to bugs."""

import difflib
from collections import Counter
from collections.abc import Iterable


class UserError(Exception):
    """A mistake in a command, config or file. The message names the cause and the cure."""


class MismatchError(UserError):
    """The model, input, target and data do not fit together."""


class TooYoungError(UserError):
    """A record is still too short to forecast from."""


class DivergedError(UserError):
    """A network's weights stopped being numbers."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> UserError:
    """The error for a name that is not one of `known`, with the nearest that is."""
    options = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), options, n=1, cutoff=0.4)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return UserError(f"There is no {kind} '{name}'.{hint}\nChoose from: {', '.join(options)}.")


def check_choice(kind: str, name: str, known: Iterable[str]) -> None:
    """Raise `unknown_name` unless `name` is one of `known`."""
    options = list(known)
    if name not in options:
        raise unknown_name(kind, name, options)


def check_count(key: str, value: object, minimum: int = 1) -> None:
    """Raise unless the setting `key` is a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, int) or value < minimum:
        raise UserError(f"{key} must be a whole number of at least {minimum}, not {value!r}.")


def check_cell_names(names: Iterable[str]) -> None:
    """Raise if two cells have one name."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise UserError(f"Cells need different names, and these repeat: {name_some(repeated)}.")


def name_some(names: Iterable[str], limit: int = 8) -> str:
    """Names for a message: the first few, and how many more there are."""
    listed = list(names)
    more = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more
