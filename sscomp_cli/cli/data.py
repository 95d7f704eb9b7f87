"""sscomp data"""

import click


@click.group()
def data() -> None:
    """List and fetch the real data sets.

    The sets are kept in your user data folder. To use another folder, name it in the
    environment variable SSCOMP_DATA.
    """


@data.command("list")
def list_() -> None:
    """Show which data sets are on this machine, and check them."""
    from sscomp_cli.datasets import DOWNLOADS
    from sscomp_cli.errors import MissingDataError
    from sscomp_cli.system.folders import cache_folder, data_folder

    click.echo(f"Data folder:  {data_folder()}\nCache folder: {cache_folder()}")
    for name, files in DOWNLOADS.items():
        try:
            if files.locate():
                state = f"ready in {files.fetch()}"
            else:
                state = f"missing; run `sscomp data fetch {name}`"
        except MissingDataError as error:
            state = f"damaged: {error}"
        click.echo(f"\n{name}: {state}\n  {files.terms}")


@data.command()
@click.argument("name", metavar="NAME...", nargs=-1, required=True)
@click.option(
    "--from",
    "source",
    metavar="PATH_OR_URL",
    help="Take the data from this local copy or mirror, and not from the usual "
    "addresses.",
)
def fetch(name: tuple[str, ...], source: str | None) -> None:
    """Download data sets, and check their content. `sscomp data list` has their names.

    \b
    sscomp data fetch mnist yaleb
    sscomp data fetch yaleb --from ~/Downloads/CroppedYale.zip
    """
    from sscomp_cli.datasets import DOWNLOADS
    from sscomp_cli.errors import InputError, suggest
    from sscomp_cli.system.console import say

    for wanted in name:
        if wanted not in DOWNLOADS:
            suggestion = suggest(wanted, DOWNLOADS)
            raise InputError(f"There is no data set {wanted!r} to fetch. {suggestion}")
    for wanted in name:
        files = DOWNLOADS[wanted]
        say(files.terms)
        click.echo(f"{wanted}: ready in {files.fetch(source)}")
