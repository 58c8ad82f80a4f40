"""The first tables. Like every migration, this never changes once released."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Integer, LargeBinary, Text, text

revision = "0001"
down_revision = None

_Seq = BigInteger().with_variant(Integer, "sqlite")
_REFUSED = (("records", "UPDATE"), ("records", "DELETE"), ("payloads", "UPDATE"), ("payload_parts", "UPDATE"))


def upgrade() -> None:
    _create_chain()
    _create_summaries()
    _create_accounts()
    _refuse_changes()


def _create_chain() -> None:
    op.create_table(
        "records",
        Column("seq", _Seq, primary_key=True, autoincrement=False),
        *(Column(name, Text, nullable=False) for name in ("id", "stream", "type", "origin")),
        *(Column(name, BigInteger, nullable=False) for name in ("stored_us", "archived_us", "time_us", "revision")),
        *(Column(name, Text) for name in ("topic", "equipment", "place", "outcome")),
        *(Column(name, Double) for name in ("frequency_hz", "latitude_deg", "longitude_deg")),
        Column("channel", Integer),
        Column("size", BigInteger, nullable=False),
        *(Column(name, Text, nullable=False) for name in ("title", "sha256", "link", "cites", "files")),
    )
    op.create_index("records_by_id", "records", ["id"], unique=True)
    op.create_index("records_by_arrival", "records", ["type", "seq"])
    op.create_index("records_by_type", "records", ["type", "time_us", "seq"])
    op.create_index("records_by_origin", "records", ["origin", "type", "time_us", "seq"])
    for name in ("topic", "place", "equipment", "frequency_hz", "channel", "outcome"):
        given = text(f"{name} IS NOT NULL")
        columns = [name, "type", "time_us", "seq"]
        op.create_index(f"records_by_{name}", "records", columns, sqlite_where=given, postgresql_where=given)
    op.create_table(
        "payloads",
        Column("seq", _Seq, primary_key=True, autoincrement=False),
        Column("content", LargeBinary, nullable=False),
    )
    op.create_table(
        "payload_parts",
        Column("id", Text, primary_key=True),
        Column("part", Integer, primary_key=True),
        Column("content", LargeBinary, nullable=False),
    )
    head = op.create_table("head", Column("seq", BigInteger, nullable=False), Column("link", Text, nullable=False))
    op.bulk_insert(head, [{"seq": 0, "link": "0" * 64}])
    if op.get_bind().dialect.name == "postgresql":
        # Measured floats hardly compress, and trying costs more than the rest of an insert.
        for table in ("payloads", "payload_parts"):
            op.execute(f"ALTER TABLE {table} ALTER content SET STORAGE EXTERNAL")


def _create_summaries() -> None:
    op.create_table(
        "citations", Column("seq", BigInteger, primary_key=True), Column("cited_id", Text, primary_key=True)
    )
    op.create_index("citations_by_cited_id", "citations", ["cited_id", "seq"])
    op.create_table(
        "topics",
        *(Column(name, Text, primary_key=True) for name in ("topic", "stream")),
        *(Column(name, BigInteger, nullable=False) for name in ("revision", "seq", "time_us")),
        *(Column(name, Text, nullable=False) for name in ("id", "type")),
        Column("outcome", Text),
    )
    op.create_index("topics_by_seq", "topics", ["seq"])
    op.create_index("topics_by_type", "topics", ["type", "time_us", "seq"])
    op.create_index("topics_by_outcome", "topics", ["outcome", "type", "time_us", "seq"])
    op.create_table(
        "sources",
        Column("origin", Text, primary_key=True),
        *(Column(name, BigInteger, nullable=False) for name in ("stored_us", "seq")),
    )
    op.create_table("tallies", Column("type", Text, primary_key=True), Column("records", BigInteger, nullable=False))


def _create_accounts() -> None:
    op.create_table(
        "users",
        Column("name", Text, primary_key=True),
        *(Column(name, Text, nullable=False) for name in ("role", "password_hash")),
    )
    op.create_table(
        "sessions",
        Column("token_sha256", Text, primary_key=True),
        Column("name", Text, nullable=False),
        Column("expires_us", BigInteger, nullable=False),
    )


def _refuse_changes() -> None:
    """These stop a slip of the hand. What shows a deliberate change is the chain."""
    action = "BEGIN SELECT RAISE(ABORT, 'the archive is append-only'); END"
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql"
            " AS $$ BEGIN RAISE EXCEPTION 'the archive is append-only'; END $$"
        )
        action = "FOR EACH ROW EXECUTE FUNCTION refuse_change()"
    for table, verb in _REFUSED:
        op.execute(f"CREATE TRIGGER {table}_refuse_{verb.lower()} BEFORE {verb} ON {table} {action}")
