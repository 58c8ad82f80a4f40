"""`bandwarden lab`: the workbench in a browser, with no bus and no database."""

from __future__ import annotations

from bandwarden_cli.local_page import Browser, Port, local_settings, serve_locally
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, new_app
from bandwarden_console.workbench.app import create_lab_app

app = new_app()
_STOP_WAIT_S = 10


@app.command()
def lab(
    data: DataDir = DEFAULT_DATA_DIR, port: Port = 8070, browser: Browser = True, as_json: JsonFlag = False
) -> None:
    """Serve the lab's workbench on this machine, until Ctrl-C. Its jobs are ordinary folders under DATA/jobs."""
    settings = local_settings("lab", port, data_dir=data)
    web_app = create_lab_app(settings)
    workbench = web_app.state.workbench
    workbench.shelf.prepare()
    ready = "the workbench is at {url} and keeps its jobs in {jobs}."
    serve_locally(web_app, settings, ready, {"jobs": str(workbench.shelf.folder)}, browser=browser, as_json=as_json)
    if workbench.run:
        workbench.run.stop(_STOP_WAIT_S)
