"""The sizes above which input is refused."""

from bandwarden.errors import BadInputError

MAX_FILE_BYTES = 256 * 2**20
MAX_TOML_BYTES = 2**20
MAX_EVENT_BYTES = 2**30
MAX_TRACE_POINTS = 20_000_000
MAX_PLAN_MEASUREMENTS = 10_000
MAX_SURVEY_PLACES = 100_000


def refuse_above(count: int, limit: int, what: str, file: str | None = None) -> None:
    """`what` is a plural such as "points a trace"."""
    if count > limit:
        raise BadInputError(f"the limit is {limit:,} {what}, and this has {count:,}", file=file, cure="Split it.")
