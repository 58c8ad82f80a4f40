"""`bandwarden check`: a verdict with no server. Scripts run it once a plan, so it starts as fast as it can."""

import gc
import os


def app(args: list[str], prog_name: str) -> None:
    # Pydantic's plugins, BLAS threads and the search for garbage among the imports each cost more than a small plan.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        _run(args, prog_name)
    finally:
        gc.freeze()
        gc.enable()


def _run(args: list[str], prog_name: str) -> None:
    """A plan with no flag but --json needs no parser."""
    rest = [argument for argument in args if argument != "--json"]
    if len(rest) != 1 or rest[0].startswith("-"):
        from bandwarden_cli import check_flags

        check_flags.app(args=args, prog_name=prog_name)
        return
    from bandwarden_cli.terminal import TERMINAL
    from bandwarden_cli.verdict_output import exit_with_verdict
    from bandwarden_workflows.plans import check

    exit_with_verdict(check(rest[0], operator=TERMINAL).verdict, "--json" in args)
