"""What the user typed, where Click's values do not tell."""

import click
from click.core import ParameterSource

from sscomp_cli.errors import InputError

# Each of these says which data to read. If one were given twice, and the first value
# dropped, the result would be of other data than the user meant.
_OF_DATA = {
    "--variable",
    "--sheet",
    "--labels",
    "--known",
    "--clusters",
    "--skip-rows",
}


def was_typed(name: str) -> bool:
    """Whether the command line gave the parameter, and not its default."""
    source = click.get_current_context().get_parameter_source(name)
    return source is ParameterSource.COMMANDLINE


def check_repeated_flags(command: click.Command, arguments: list[str]) -> None:
    """Click keeps only the last value of a flag that is given twice, and is silent."""
    for option, values in _all_values(command, arguments).items():
        if option.multiple or len(set(values)) < 2:
            continue
        flag = option.opts[-1]
        listed = " and ".join(map(repr, values))
        if flag in _OF_DATA:
            raise InputError(f"{flag} takes one value, but has {listed}. Give it once.")
        click.echo(f"Warning: {flag} has {listed}. Only the last is used.", err=True)


def _all_values(
    command: click.Command, arguments: list[str]
) -> dict[click.Option, tuple[str, ...]]:
    """The texts given to each option, by a parser in which all options may repeat."""
    options = [
        parameter
        for parameter in command.params
        if isinstance(parameter, click.Option) and not parameter.is_flag
    ]
    repeatable: list[click.Parameter] = [
        click.Option(
            [*option.opts, f"option_{place}"],
            multiple=True,
            is_flag=False,
            flag_value="",  # as --plot has, if no name follows it
        )
        for place, option in enumerate(options)
    ]
    context = click.Command(
        None, params=repeatable, add_help_option=False
    ).make_context(
        None,
        list(arguments),
        resilient_parsing=True,
        ignore_unknown_options=True,
        allow_extra_args=True,
    )
    return {
        option: context.params.get(f"option_{place}") or ()
        for place, option in enumerate(options)
    }
