"""What a paper says of a comparison: a paragraph on its method, and whom it cites."""

from collections.abc import Mapping, Sequence
from typing import Any

from battbench import __version__
from battbench.leaderboard.boards import Board
from battbench.leaderboard.contenders import Contender
from battbench.leaderboard.gaps import meaning_of_verdicts
from battbench.leaderboard.standings import Line
from battbench.leaderboard.tables import extent, remark
from battbench.runs import catalog

Lines = Mapping[str, Sequence[Line]]

_METRICS = {
    "rmse": "root mean square error (RMSE)",
    "mae": "mean absolute error (MAE)",
    "mape": "mean absolute percentage error (MAPE)",
    "curve_mape": "mean absolute percentage error (MAPE) of the capacity over the rest",
}
_WORK = "<the description of the board>"
_SPLITS = {
    "severson": "the published split into training and test cells",
    "kfold": "cross-validation over cells",
    "protocol": "cross-validation in folds that share no protocol",
    "holdout": "one random test set",
    "lab": "each lab in turn as the test set",
}


def paragraph(
    board: Board, lines: Lines, contenders: Sequence[Contender], against: str, level: float
) -> str:
    """Each sentence comes from the board's config or from what the rows recorded."""
    samples = {part: own[0] for part, own in lines.items()}
    units = list(dict.fromkeys(line.unit for line in samples.values()))
    lacks_interval = not all(line.score.has_interval for line in samples.values())
    is_pooled = bool(board.pooled) and set(board.data_sets) <= lines.keys()
    sentences = [
        f"The methods were compared on the board {board.name} of battbench {__version__}, by the "
        f"{_METRICS[board.metric]} of the {board.output.replace('_', ' ')}.",
        *_work(board, samples),
        "Only cells of known life were scored, and all methods on the same samples.",
        "Where a test set holds several labs, its score is the mean of theirs." * ("lab" in units),
        f"Intervals are at {level * 100:g}%, from a jackknife that leaves out each "
        f"{' or '.join(units)} in turn, with Student's t on the logarithm of the score.",
        "A test set with too few of these has no interval." * lacks_interval,
        f"{board.pooled} is the mean of the labs' scores, and its jackknife leaves out each lab."
        * is_pooled,
        f"Ratios to {against} are paired in the same way, and are not corrected for multiple "
        "comparisons.",
        meaning_of_verdicts(),
        *_trainings(board, contenders, lines),
    ]
    return board.worded(" ".join(filter(None, sentences))).replace(_WORK, board.description)


def cited(board: Board, lines: Lines, contenders: Sequence[Contender]) -> list[str]:
    """The references of the data, with that of any pretraining, and then of the methods."""
    recorded = [facts for one in contenders for facts in _facts(one, lines)]
    sets = [board.set_of(board.data_of(part)) for part in lines]
    sets += [own["data"].get("name") for own in board.experiments.values()]
    sets += [name for facts in recorded for name in facts.get("pretrained_on", ())]
    configs = [("data", name) for name in sets]
    configs += [("model", one.entry.partition("+")[0]) for one in contenders if one.entry]
    references = [
        text
        for group, name in dict.fromkeys(configs)
        if name in catalog.options(group, board.config_dir)
        for text in catalog.about(catalog.section(group, name, board.config_dir)).get("cite", [])
    ]
    references += [text for facts in recorded for text in facts.get("citations", ())]
    return list(dict.fromkeys(references))


def _work(board: Board, samples: Mapping[str, Line]) -> list[str]:
    """A sentence for the test sets that share each split and moment."""
    if board.experiments:
        return [_WORK]
    sets: dict[str, list[str]] = {}
    for part, line in samples.items():
        data = board.data_of(part)
        settings = dict(word.lstrip("+").partition("=")[::2] for word in board.work_on(data))
        if "observe" not in settings:  # The data's config may have set it.
            config = catalog.compose_command(board.work_on(data), board.config_dir).config
            settings["observe"] = str(config["observe"])
        split = _SPLITS.get(settings.get("split", ""), "its default split")
        of_set = f"{board.set_of(data)}, " * (board.set_of(data) != part)
        sets.setdefault(f"{split}, {_moment(settings)}", []).append(
            f"{part} ({of_set}{extent(line)})"
        )
    given = "In a part named with_k, k cells of the test lab were given whole, and not scored."
    sentences = [f"For {_listed(names)} we used {work}." for work, names in sets.items()]
    return [*sentences, given * bool(board.references)]


def _moment(settings: Mapping[str, str]) -> str:
    observe = settings["observe"]
    moments = {
        "first": "and predicted from the first cycle with data",
        "all": "and predicted at many cycles of each cell, from the cycles until then",
        "faded": f"and predicted when a cell had lost {settings.get('faded', 'a share')} of the "
        "capacity between new and ended",
        "running": f"and predicted when each test had run for {settings.get('cut', 'a share')} of "
        "its median life",
    }
    if observe == "running" and settings.get("references") == "all":
        return (
            f"{moments[observe]}, with its other cells as they then stood as references, "
            "except for a row named +alone"
        )
    return moments.get(observe, f"and predicted from the first {observe} cycles")


def _facts(contender: Contender, lines: Lines) -> list[dict[str, Any]]:
    """What was recorded of each of its trainings."""
    own = (line for part in lines.values() for line in part if line.model == contender.name)
    stored = [line.stored.provenance for line in own if line.stored]
    return stored + [answers.facts for answers in contender.answers if answers.facts]


def _trainings(board: Board, contenders: Sequence[Contender], lines: Lines) -> list[str]:
    """A sentence for the methods that were trained alike."""
    alike: dict[str, list[str]] = {}
    for one in contenders:
        alike.setdefault(_training(board, one, lines), []).append(one.name)
    return [
        f"{_listed(names)} {'were' if len(names) > 1 else 'was'} {how}."
        for how, names in alike.items()
    ]


def _training(board: Board, contender: Contender, lines: Lines) -> str:
    if not (recorded := _facts(contender, lines)):
        return "scored from a table of predictions, so that battbench did not see the training"
    seeds = sorted({len(facts["seeds"]) for facts in recorded})
    trials = sorted({facts["tuning_trials"] for facts in recorded})
    text = f"run with {_counts(seeds)} seed{'s' * (seeds != [1])} and "
    text += (
        f"{_counts(trials)} tuning trials inside each fold's training cells"
        if any(trials)
        else "the settings as given"
    )
    if "designs" in (tries := remark(board, contender.entry)):
        text += f", which were chosen among {tries.replace('~', 'about ')}"
    if any("pretrained_on" in facts for facts in recorded):
        text += ", pretrained on the other labs' cells and then fine-tuned"
    elif any(facts.get("fine_tuned") for facts in recorded):
        text += ", starting from a network that was trained on other cells"
    if variant := board.variants.get(contender.entry.partition("+")[0]):
        text += f", as a variant: {variant}"
    return text


def _counts(values: Sequence[int]) -> str:
    return " or ".join(map(str, values))


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
