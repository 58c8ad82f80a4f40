from tests.tasks.stations import start_station  # noqa: F401
