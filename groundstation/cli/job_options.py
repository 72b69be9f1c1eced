"""The flags that `replay` and `study` share: they become one `Workers`."""

import functools
from collections.abc import Callable
from typing import Any

import click

from groundstation.jobs import Workers


def job_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command `--jobs` and `--scheduler`, and call it with `workers` in their place."""

    @click.option("--jobs", type=click.IntRange(min=1), metavar="N", help="Processes to use.  [default: one a core]")
    @click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT.")
    @functools.wraps(command)
    def with_workers(jobs: int | None, scheduler: str | None, **arguments: Any) -> Any:
        if jobs and scheduler:
            raise click.UsageError("Give --jobs or --scheduler, not both: a cluster's size is that of its workers.")
        return command(workers=Workers(jobs, scheduler), **arguments)

    return with_workers
