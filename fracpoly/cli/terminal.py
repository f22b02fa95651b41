"""Messages, progress and exit status. All of it goes to standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import click

from fracpoly.errors import InputError

RUN_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
# Where no bar can be drawn, as in a log, a line is written this often.
LOG_SECONDS = 5


@dataclass(frozen=True)
class Output:
    """The options that the commands share."""

    out: Path | None
    table_format: str
    no_plot: bool
    plot_format: str

    def folder(self, name: str) -> Path:
        return self.out or Path("results", name)

    def plot_files(self, *names: str) -> list[str]:
        return [] if self.no_plot else [f"{name}.{self.plot_format}" for name in names]


def tell(message: str) -> None:
    # A sweep goes on even if its terminal is gone.
    with suppress(OSError):
        safe = "".join(c if c.isprintable() or c == "\n" else " " for c in message)
        click.echo(safe, err=True)


@contextmanager
def as_exit_status() -> Iterator[None]:
    """End with a message and a status, never a traceback, for the errors that are expected."""
    try:
        yield
    except BrokenPipeError:
        raise
    except InputError as error:
        _end(f"Error: {error}", error, BAD_INPUT)
    except OSError as error:
        cause = f"Cannot write {error.filename or 'the results'} ({error.strerror})."
        _end(f"Error: {cause} Make room, or choose another folder with --out.", error, BAD_INPUT)
    except KeyboardInterrupt as error:
        _end("Interrupted.", error, INTERRUPTED)


def _end(message: str, error: BaseException, status: int) -> None:
    tell(" ".join([message, *getattr(error, "__notes__", [])]))
    sys.exit(status)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A function that shows the share of the work that is done."""
    if not sys.stderr.isatty():
        due = time.monotonic() + LOG_SECONDS

        def log(share: float) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + LOG_SECONDS
                tell(f"{label}: {share:.0%}")

        yield log
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=1)
        yield lambda share: bar.update(task, completed=share)
