"""The `sscomp` command. Commands import the numerical stack only when they run, so help is instant."""

import atexit
import gc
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
from sscomp_cli.errors import InputError


class _BadInput(click.ClickException):
    exit_code = 2


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="replace")  # a legacy console lacks ± and users' letters
        # The libraries make millions of lasting objects. Searching those for cycles, as they are imported and
        # again at exit, would be a fifth of a short command's time.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        try:
            if not {"-h", "--help"} & set(ctx.args):
                from sscomp_cli.system.memory import require_room_to_start

                require_room_to_start()
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(str(error)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise _BadInput(f"{place}{error.strerror or error}. Check the path, permissions and free space.") from None
        except MemoryError:
            raise _BadInput(
                "This ran out of memory. Use fewer points or features, or a larger machine, or raise any ulimit -v."
            ) from None
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(130)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="sscomp")
def main() -> None:
    """Subspace clustering: the experiments of You, Robinson and Vidal (CVPR 2016), and their methods for
    your own data.

    \b
    sscomp run quick                  a first experiment, with no data to download
    sscomp cluster points.csv -k 5    cluster your own points

    Exit status: 0 for success, 1 for a failed trial or check, 2 for bad input, 130 after Ctrl-C.
    """


for command in (run, compare, cluster, predict, check, report, theory, data):
    main.add_command(command)
