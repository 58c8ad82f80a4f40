"""The tables that a search reads. `Database` fills them from the records once they are there."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "search_records",
        Column("seq", BigInteger().with_variant(Integer, "sqlite"), primary_key=True, autoincrement=False),
        Column("text", Text, nullable=False),
    )
    op.create_table(
        "search_stations",
        Column("type", Text, primary_key=True),
        Column("origin", Text, primary_key=True),
        Column("place", Text, primary_key=True),
        Column("text", Text, nullable=False),
    )
