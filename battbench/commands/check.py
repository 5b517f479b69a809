"""`battbench check`: test a model on simulated cells, before any score of it is trusted."""

from collections.abc import Sequence

from battbench.commands import user_configs
from battbench.commands.reading import Parser
from battbench.errors import UserError
from battbench.runs import catalog
from battbench.runs.composition import for_hydra


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench check",
        description="Test that a model fits, gives finite predictions, repeats with a seed, "
        "cannot see the future, and survives saving. The status is 0 if it passes, and 1 if not.",
    )
    user_configs.add_model_arguments(parser, "target=knots")
    chosen = parser.parse_intermixed_args(arguments)
    name, folder = chosen.model, chosen.config_dir
    user_configs.warn_of_ignored(folder)
    catalog.check_model_name(name, folder)

    from battbench.runs.checking.checks import check_model
    from battbench.runs.checking.report import CheckReport

    model = catalog.choosing("model", name)
    try:
        config = catalog.compose_command([model], folder).config
    except UserError as error:
        print(CheckReport.unreadable(name, str(error)))
        return 1
    # The file is sound, so a mistake from here on is in the command, and no fault of the model.
    if chosen.overrides:
        overrides = map(for_hydra, chosen.overrides)
        config = catalog.compose_command([model, *overrides], folder).config
    report = check_model(config)
    print(report)
    return 0 if report.passed else 1
