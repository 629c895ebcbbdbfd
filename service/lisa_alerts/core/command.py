"""What the project's two commands have in common."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer


def new_command(name: str, summary: str) -> typer.Typer:
    """A command without subcommands yet, which answers `-h`, `--help` and `--version`."""
    app = typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # Loading rich would take most of the time of `--help`.
        context_settings={"help_option_names": ["-h", "--help"]},
    )

    def show_version(asked: bool) -> None:
        if asked:
            from importlib.metadata import version

            print(name, version("lisa-alerts"))
            raise typer.Exit

    @app.callback()
    def options(
        version: Annotated[
            bool,
            typer.Option(
                "--version", callback=show_version, is_eager=True, help="Show the version and exit."
            ),
        ] = False,
    ) -> None:
        """Takes the options that stand before a subcommand."""
        _ensure_home()

    return app


@contextmanager
def loading() -> Iterator[None]:
    """For the imports of a long run. What they make lasts, so the garbage collector need never look at it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _ensure_home() -> None:
    """Astropy cannot be imported by a user who has no home folder at all, though it need not write there."""
    try:
        Path.home()
    except RuntimeError:
        os.environ["HOME"] = os.sep
