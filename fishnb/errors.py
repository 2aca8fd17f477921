"""The two errors that fishnb raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, parameter or name that cannot be used. The message says which, and why."""


class RunError(RuntimeError):
    """A model or notebook that started and could not finish."""


def unknown(kind: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    names = [str(each) for each in known]
    by_folded = {each.casefold(): each for each in names}
    near = get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean {by_folded[near[0]]!r}?" if near else ""
    listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Choices: {listed or 'none'}.")
