"""The command: ``python -m scripts.paper``, from the root of the repository."""

import signal
import subprocess
import sys
from pathlib import Path

import click

from dtwf_hpc import DtwfError
from scripts.paper.checks import markdown, require_agreement
from scripts.paper.manual import update_manual
from scripts.paper.pictures import save_pictures
from scripts.paper.results import PaperResults
from scripts.paper.statements import check_statements
from scripts.paper.tables import check_tables

_REPOSITORY = Path(__file__).parents[2]


def run_job(job: Path, options: tuple[str, ...]) -> int:
    """A signal is left to the job, so that it can write its checkpoint."""
    command = [sys.executable, "-m", "dtwf_hpc", "run", str(job), *options]
    with subprocess.Popen(command) as child:
        before = {
            number: signal.signal(number, lambda received, _: child.send_signal(received))
            for number in (signal.SIGTERM, signal.SIGUSR1)
        }
        # A terminal sends Ctrl-C to the job as well.
        before[signal.SIGINT] = signal.signal(signal.SIGINT, signal.SIG_IGN)
        code = child.wait()
    for number, handler in before.items():
        signal.signal(number, handler)
    return code


@click.command(context_settings={"ignore_unknown_options": True})
@click.option(
    "--job",
    type=click.Path(path_type=Path),
    default=_REPOSITORY / "jobs" / "paper.toml",
    help="A copy of jobs/paper.toml, to keep the results beside it.",
)
@click.option("--update-docs", is_flag=True, help="Also renew docs/paper.md and docs/images.")
@click.argument("run_options", nargs=-1, type=click.UNPROCESSED)
def main(job: Path, update_docs: bool, run_options: tuple[str, ...]) -> None:
    """Recompute the paper's tables and figures, and exit with 1 if a stated value is not met.

    Other options go to dtwf-hpc run. Run the command again to go on after a stop.

    \b
    Example:
      python -m scripts.paper --ranks 2
    """
    if (code := run_job(job, run_options)) or "--dry-run" in run_options:
        sys.exit(code)
    try:
        results = PaperResults(job)
        sections = {"tables": check_tables(results), "statements": check_statements(results)}
        for checks in sections.values():
            click.echo(markdown(checks) + "\n")
        click.echo(require_agreement([check for part in sections.values() for check in part]))
        pictures = results.folder / "pictures"
        save_pictures(results, pictures)
        click.echo(f"The pictures are in {pictures}.", err=True)
        if update_docs:
            update_manual(_REPOSITORY / "docs", sections, pictures)
    except DtwfError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(error.exit_code)


if __name__ == "__main__":
    main()
