"""Sending a job of the workbench to the archive."""

from __future__ import annotations

import asyncio

from anyio import to_thread
from fastapi import Response

from bandwarden.events.plans import FilesUploaded
from bandwarden_console.api.uploads import CONSOLE_ORIGIN
from bandwarden_console.context import ConsoleDep
from bandwarden_console.language import _
from bandwarden_console.workbench.context import JobDep, done, routers
from bandwarden_workflows.jobs.job import PLAN_NAME, Job

_pages, router = routers()


@router.post("/jobs/{job_name}/archive")
async def archive_job(console: ConsoleDep, job: JobDep) -> Response:
    await asyncio.shield(console.bus.publish(await to_thread.run_sync(_as_upload, job), CONSOLE_ORIGIN))
    return done("", ("good", _("The job is stored. Its verdict will be among the records in a moment.")))


def _as_upload(job: Job) -> FilesUploaded:
    with job.lock:
        files = [job.plan_file(), *(job.open_file(file.name) for file in job.judged().verdict.files)]
    return FilesUploaded(entry=PLAN_NAME, files=tuple(sorted(files, key=lambda file: file.name)))
