"""The hourly summaries of sweeps and of occupancy. The service fills them from the first record on."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, Text

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "rasters",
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
    op.create_table(
        "sweep_hours",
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
    op.create_table(
        "sweep_hour_tiles",
        Column("key", Text, primary_key=True),
        Column("stride", Integer, primary_key=True),
        Column("tile", Integer, primary_key=True),
        *(Column(name, LargeBinary, nullable=False) for name in ("maximum", "mean", "minimum")),
        Column("readings", LargeBinary),
        Column("checksum", Text, nullable=False),
    )
    op.create_table(
        "occupancy_hours",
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
    progress = op.create_table(
        "sweep_hour_progress",
        Column("done_seq", BigInteger, nullable=False),
        Column("goal_seq", BigInteger, nullable=False),
    )
    op.bulk_insert(progress, [{"done_seq": 0, "goal_seq": 0}])
