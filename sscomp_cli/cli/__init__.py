"""The `sscomp` command.

Commands import the numerical stack only when they run, so that help is instant.
"""

import atexit
import gc
import os
import sys
from typing import Any

import click

from sscomp_cli import __version__
from sscomp_cli.cli.check import check
from sscomp_cli.cli.cluster import cluster
from sscomp_cli.cli.compare import compare
from sscomp_cli.cli.data import data
from sscomp_cli.cli.predict import predict
from sscomp_cli.cli.report import report
from sscomp_cli.cli.run import run
from sscomp_cli.cli.theory import theory
from sscomp_cli.cli.typed import check_repeated_flags
from sscomp_cli.errors import InputError


class _BadInput(click.ClickException):
    exit_code = 2


class _Group(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            check_repeated_flags(command, arguments)
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        """Run a command, and turn what its user can put right into a short message."""
        _replace_unprintable_characters()
        _collect_garbage_seldom()
        _pass_thread_limit_to_accelerate()
        wants_help = "-h" in ctx.args or "--help" in ctx.args
        try:
            if not wants_help:
                from sscomp_cli.system.memory import require_room_to_start

                require_room_to_start()
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from None
        except BrokenPipeError:
            raise  # Click ends quietly on this kind of OSError
        except OSError as error:
            raise _BadInput(_message_for(error)) from None
        except MemoryError:
            raise _BadInput(
                "This ran out of memory. Use fewer points or features, or a larger "
                "machine, or raise any ulimit -v."
            ) from None
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(130)


def _replace_unprintable_characters() -> None:
    """A legacy console lacks ± and the letters of many users' languages."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")


def _collect_garbage_seldom() -> None:
    """The libraries make millions of lasting objects.

    Searching those for cycles, as they are imported and again at exit, would be a fifth
    of a short command's time.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _pass_thread_limit_to_accelerate() -> None:
    """Apple's BLAS ignores OMP_NUM_THREADS, and reads its own variable as it loads."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    if limit.isdigit():
        os.environ.setdefault("VECLIB_MAXIMUM_THREADS", limit)


def _message_for(error: OSError) -> str:
    problem = error.strerror or str(error)
    if error.filename:
        problem = f"{error.filename}: {problem}"
    return f"{problem}. Check the path, permissions and free space."


@click.group(
    cls=_Group,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="sscomp")
def main() -> None:
    """Group data without labels, by subspace clustering.

    sscomp clusters your own data. It also reproduces the experiments of You, Robinson
    and Vidal (CVPR 2016), and compares your method with theirs and with later ones.

    \b
    sscomp run quick                  a first experiment, with no data to download
    sscomp cluster points.csv -k 5    cluster your own points

    Exit status: 0 for success, 1 for a failed trial or check, 2 for bad input, 130
    after Ctrl-C.
    """


for command in (run, compare, cluster, predict, check, report, theory, data):
    main.add_command(command)
