"""Quantities with units, given as flags."""

from collections.abc import Callable

from bandwarden.errors import BadInputError
from bandwarden.units import UnitError


def flag_value(flag: str, text: str, parse: Callable[[object], float]) -> float:
    try:
        return parse(text)
    except UnitError as error:
        raise BadInputError(f"{flag}: {error}") from None
