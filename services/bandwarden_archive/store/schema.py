"""The tables as this release reads them. Times are microseconds since 1970, which both databases keep exactly."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, LargeBinary, MetaData, Table, Text, text

metadata = MetaData()

# In SQLite only a key declared as INTEGER is the row id itself.
_Seq = BigInteger().with_variant(Integer, "sqlite")

FILTER_COLUMNS = ("topic", "place", "equipment", "frequency_hz", "channel", "origin", "outcome")
"""Each leads an index. They are listed from the one that narrows a search most."""

records = Table(
    "records",
    metadata,
    Column("seq", _Seq, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False),
    Column("stream", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("origin", Text, nullable=False),
    Column("stored_us", BigInteger, nullable=False),
    Column("archived_us", BigInteger, nullable=False),
    Column("time_us", BigInteger, nullable=False),
    Column("title", Text, nullable=False),
    Column("topic", Text),
    Column("revision", BigInteger, nullable=False),
    Column("equipment", Text),
    Column("place", Text),
    Column("frequency_hz", Double),
    Column("channel", Integer),
    Column("outcome", Text),
    Column("latitude_deg", Double),
    Column("longitude_deg", Double),
    Column("size", BigInteger, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("link", Text, nullable=False),
    Column("cites", Text, nullable=False),
    Column("files", Text, nullable=False),
    Index("records_by_id", "id", unique=True),
    Index("records_by_arrival", "type", "seq"),
    Index("records_by_type", "type", "time_us", "seq"),
    *(
        Index(
            f"records_by_{name}",
            *(name, "type", "time_us", "seq"),
            sqlite_where=text(f"{name} IS NOT NULL"),
            postgresql_where=text(f"{name} IS NOT NULL"),
        )
        for name in FILTER_COLUMNS
        if name != "origin"
    ),
    # SQLite passes over a partial index whose column cannot be null.
    Index("records_by_origin", "origin", "type", "time_us", "seq"),
)

# The start of each event's bytes, which for most events is all of them.
payloads = Table(
    "payloads",
    metadata,
    Column("seq", _Seq, primary_key=True, autoincrement=False),
    Column("content", LargeBinary, nullable=False),
)

# The rest of a large event, written ahead of its record in short transactions.
payload_parts = Table(
    "payload_parts",
    metadata,
    Column("id", Text, primary_key=True),
    Column("part", Integer, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

# One row: the newest record. Writers lock it.
head = Table(
    "head",
    metadata,
    Column("seq", BigInteger, nullable=False),
    Column("link", Text, nullable=False),
)

# These six follow from the records, and `verify` works them out again.
citations = Table(
    "citations",
    metadata,
    Column("seq", BigInteger, primary_key=True),
    Column("cited_id", Text, primary_key=True),
    Index("citations_by_cited_id", "cited_id", "seq"),
)
topics = Table(
    "topics",
    metadata,
    Column("topic", Text, primary_key=True),
    Column("stream", Text, primary_key=True),
    Column("revision", BigInteger, nullable=False),
    Column("id", Text, nullable=False),
    Column("seq", BigInteger, nullable=False),
    Column("type", Text, nullable=False),
    Column("time_us", BigInteger, nullable=False),
    Column("outcome", Text),
    Index("topics_by_seq", "seq"),
    Index("topics_by_type", "type", "time_us", "seq"),
    Index("topics_by_outcome", "outcome", "type", "time_us", "seq"),
)
sources = Table(
    "sources",
    metadata,
    Column("origin", Text, primary_key=True),
    Column("stored_us", BigInteger, nullable=False),
    Column("seq", BigInteger, nullable=False),
)
tallies = Table(
    "tallies",
    metadata,
    Column("type", Text, primary_key=True),
    Column("records", BigInteger, nullable=False),
)
search_records = Table(
    "search_records",
    metadata,
    Column("seq", _Seq, primary_key=True, autoincrement=False),
    Column("text", Text, nullable=False),
)
search_stations = Table(
    "search_stations",
    metadata,
    Column("type", Text, primary_key=True),
    Column("origin", Text, primary_key=True),
    Column("place", Text, primary_key=True),
    Column("text", Text, nullable=False),
)

# Hourly summaries of the sweeps. They outlast the sweeps' bytes, and stand outside the chain.
rasters = Table(
    "rasters",
    metadata,
    Column("key", Text, primary_key=True),
    Column("start_hz", Double, nullable=False),
    Column("stop_hz", Double, nullable=False),
    Column("points", Integer, nullable=False),
    Column("unit", Text, nullable=False),
    Column("rbw_hz", Double),
    Column("nbw_hz", Double),
    Column("detector", Text),
    Column("is_tasked", Boolean, nullable=False),
    Column("uneven_axis", LargeBinary),
    Column("checksum", Text, nullable=False),
)
sweep_hours = Table(
    "sweep_hours",
    metadata,
    Column("origin", Text, primary_key=True),
    Column("place", Text, primary_key=True),
    Column("hour_us", BigInteger, primary_key=True),
    Column("raster", Text, primary_key=True),
    Column("key", Text, nullable=False),
    Column("sweeps", BigInteger, nullable=False),
    Column("overloaded_sweeps", BigInteger, nullable=False),
    Column("last_seq", BigInteger, nullable=False),
    Column("checksum", Text, nullable=False),
)
sweep_hour_tiles = Table(
    "sweep_hour_tiles",
    metadata,
    Column("key", Text, primary_key=True),
    Column("stride", Integer, primary_key=True),
    Column("tile", Integer, primary_key=True),
    *(Column(name, LargeBinary, nullable=False) for name in ("maximum", "mean", "minimum")),
    Column("readings", LargeBinary),
    Column("checksum", Text, nullable=False),
)
# The current revision of each hour of occupancy, as arrays.
occupancy_hours = Table(
    "occupancy_hours",
    metadata,
    Column("origin", Text, primary_key=True),
    Column("place", Text, primary_key=True),
    Column("hour_us", BigInteger, primary_key=True),
    Column("seq", BigInteger, nullable=False),
    Column("sweeps", BigInteger, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("channels", LargeBinary, nullable=False),
    Column("counts", LargeBinary, nullable=False),
    Column("checksum", Text, nullable=False),
)
# One row: up to which record the summaries are whole, and up to which they are being made.
sweep_hour_progress = Table(
    "sweep_hour_progress",
    metadata,
    Column("done_seq", BigInteger, nullable=False),
    Column("goal_seq", BigInteger, nullable=False),
)

# The console's accounts are no evidence, and stand outside the chain.
users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("password_hash", Text, nullable=False),
)
sessions = Table(
    "sessions",
    metadata,
    Column("token_sha256", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("expires_us", BigInteger, nullable=False),
)
