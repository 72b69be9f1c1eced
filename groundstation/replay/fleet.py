"""Many logs: finding them, naming their outputs, and running them side by side."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from firmware_bridge.errors import InputError
from firmware_bridge.files import check_outputs
from groundstation.jobs import Workers, finished_jobs
from groundstation.navigation.navigator import warm_up
from groundstation.replay.analysis import Progress
from groundstation.replay.exports.formats import EXPORTS, export_format
from groundstation.replay.job import Job, Outcome, ReplayOptions, try_job
from groundstation.replay.ledger import Ledger
from groundstation.replay.parcels import pack, run_parcel, unpack

PLACEHOLDER = "{log}"
INDEX_PAGE, SUMMARY_TABLE = "index.html", "summary.csv"

# In a folder, a file with such a name is meant as a log, and it is an error if it is none. Others are merely tried.
_LOG_SUFFIXES = {".ulg", ".bin", ".log", ".tlog", ".ubx", ".nmea", ".csv", ".gz"}


@dataclass(frozen=True)
class Member:
    """A log of the fleet."""

    name: str  # unique in the fleet
    job: Job
    required: bool  # False for a file that merely lies in a folder of logs


@dataclass(frozen=True)
class Result:
    member: Member
    outcome: Outcome
    recalled: bool  # done by an earlier run

    @property
    def is_stray(self) -> bool:
        return bool(self.outcome.error) and not self.member.required


def plan_fleet(paths: Sequence[Path], options: ReplayOptions, out: Path | None, report: Path | None) -> list[Member]:
    """A job for each log among `paths` or below them, with its output folders made.

    `report` is a folder. `out` is a folder for CSV files, or a file name in which `{log}` stands for each log's.
    """
    pattern = out and _out_pattern(out)
    if report and report.suffix.lower() in (".html", ".htm") and not report.is_dir():
        raise InputError(f"--report {report} is one file for many logs: give a folder, which gets an index page")
    folders = [folder for folder in (pattern and pattern.parent, report) if folder]
    members = []
    for name, log, required in _find_logs(paths, folders):
        flat = name.replace("/", "_")
        exported = pattern and pattern.with_name(pattern.name.replace(PLACEHOLDER, flat))
        members.append(Member(name, Job(log, options, exported, report and report / f"{flat}.html"), required))
    summaries = [report / INDEX_PAGE, report / SUMMARY_TABLE] if report else []
    if not members:
        raise InputError(f"there are no logs in {', '.join(map(str, paths))}: name a log, or a folder that holds some")
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}; name another place") from error
    check_outputs(
        [*summaries, *(path for each in members for path in each.job.outputs)], [each.job.log for each in members]
    )
    return members


def run_fleet(
    members: Sequence[Member], workers: Workers, progress: Progress | None = None
) -> tuple[list[Result], list[str]]:
    """Each log's result in order, and a warning for each stray file. What an earlier run did is not done again."""
    ledgers = [Ledger(member.job) for member in members]
    outcomes = {index: outcome for index, ledger in enumerate(ledgers) if (outcome := ledger.recall())}
    recalled = set(outcomes)
    waiting = [index for index in range(len(members)) if index not in recalled]
    with closing(_run([members[index].job for index in waiting], workers)) as finished:
        for done, (place, outcome) in enumerate(finished, 1):
            outcomes[waiting[place]] = outcome
            ledgers[waiting[place]].record(outcome)
            if progress:
                progress(done / len(waiting))
    results = [Result(member, outcomes[index], index in recalled) for index, member in enumerate(members)]
    if all(result.is_stray for result in results):
        raise InputError(f"found no log, only files such as {members[0].job.log}: name a folder that holds logs")
    skipped = [f"skipped: {result.outcome.error}" for result in results if result.is_stray]
    return [result for result in results if not result.is_stray], skipped


def run_remotely(job: Job, workers: Workers) -> Outcome:
    """One job on a cluster. Raises `InputError` as `run_job` does."""
    [(_, outcome)] = _run([job], workers)
    if outcome.error:
        raise InputError(outcome.error)
    return outcome


def _run(jobs: list[Job], workers: Workers) -> Generator[tuple[int, Outcome], None, None]:
    if not jobs:
        return
    if workers.scheduler:
        parcels = finished_jobs(
            run_parcel, map(pack, jobs), len(jobs), workers, lambda parcel: (_fatal(parcel.log_name), {})
        )
        with closing(parcels):
            for index, sent_back in parcels:
                yield index, unpack(jobs[index], *sent_back)
    else:
        warm_up()
        yield from finished_jobs(try_job, jobs, len(jobs), workers, lambda job: _fatal(job.log))


def _fatal(log: object) -> Outcome:
    return Outcome(error=f"{log} killed each worker that tried it, most likely for want of memory: replay it alone")


def _out_pattern(out: Path) -> Path:
    if PLACEHOLDER in out.name:
        export_format(out)
        return out
    if out.name.lower().endswith(tuple(EXPORTS)) and not out.is_dir():
        raise InputError(
            f"--out {out} is one file for many logs: give a folder, or a name such as out/{{log}}{out.suffix}"
        )
    return out / f"{PLACEHOLDER}.csv"


def _find_logs(paths: Sequence[Path], output_folders: list[Path]) -> Iterator[tuple[str, Path, bool]]:
    """Each distinct file's unique name, its path, and whether it has to be a log."""
    seen: set[Path] = set()
    taken: set[str] = set()
    for given in paths:
        for path in _files_below(given, output_folders) if given.is_dir() else [given]:
            if path.resolve() in seen:
                continue
            seen.add(path.resolve())
            name = first_choice = path.name if path == given else path.relative_to(given).as_posix()
            copies = 1
            while (key := name.replace("/", "_").casefold()) in taken:
                name = f"{first_choice} ({(copies := copies + 1)})"
            taken.add(key)
            yield name, path, path == given or path.suffix.lower() in _LOG_SUFFIXES


def _files_below(folder: Path, output_folders: list[Path]) -> list[Path]:
    outputs = {each.resolve() for each in output_folders}
    if folder.resolve() in outputs:
        raise InputError(f"{folder} holds the logs, where outputs would be taken for logs: name a folder of their own")
    below = [each for each in outputs if each.is_relative_to(folder.resolve())]
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and not any(path.resolve().is_relative_to(each) for each in below)
    )
