"""`bandwarden archive`."""

from bandwarden_cli.archive import browse, occupancy, outputs, rejudge, upkeep
from bandwarden_cli.options import new_app

app = new_app("The archive in the --data folder, or in the database that BANDWARDEN_DATABASE_URL names.")

app.command("list")(browse.list_records)
for command in (
    *(browse.show, browse.extract, outputs.report, outputs.export, outputs.export_sweeps, outputs.bundle),
    occupancy.occupancy,
    *(rejudge.rejudge, upkeep.verify, upkeep.head, upkeep.backup, upkeep.restore, upkeep.replay, upkeep.prune),
):
    app.command()(command)
