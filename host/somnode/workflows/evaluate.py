"""Measuring stagers against scored nights, with nobody in both training and test."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, Unpack

import numpy as np
from numpy.typing import NDArray

from somnode import __version__
from somnode.errors import InputError, warn
from somnode.files import PathLike, Paths, check_folder, together, write_json
from somnode.formats.options import InputOptions
from somnode.hypnogram import STAGES
from somnode.progress import Progress, part, silent
from somnode.sleep.staging.agreement import Agreement
from somnode.sleep.staging.models import inputs, kinds
from somnode.sleep.staging.models.stager import Example, Stager, classify, fit_classifier, people
from somnode.workflows.inputs.scored_nights import ScoredNight, scored_nights
from somnode.workflows.inputs.stagers import load_stager

FORMAT_VERSION: Final = 1
MOST_FOLDS: Final = 10

Model = Stager | PathLike


@dataclass(frozen=True)
class NightResult:
    name: str
    subject: str
    agreement: Agreement


@dataclass(frozen=True)
class ModelResult:
    model: str
    protocol: str
    """How training and test were kept apart."""
    nights: tuple[NightResult, ...]

    @property
    def pooled(self) -> Agreement:
        return Agreement.pooled(night.agreement for night in self.nights)

    @property
    def subjects(self) -> int:
        return len({night.subject for night in self.nights})

    def as_dict(self) -> dict[str, object]:
        nights = [
            {"name": night.name, "subject": night.subject, **night.agreement.as_dict()}
            for night in self.nights
        ]
        about = {"model": self.model, "protocol": self.protocol, "subjects": self.subjects}
        return {**about, **self.pooled.as_dict(), "nights": nights}


@dataclass(frozen=True)
class Evaluation:
    """How well each stager agreed with the scorers, by night and over all nights."""

    models: tuple[ModelResult, ...]

    def summary(self) -> dict[str, Any]:
        """What evaluation.json holds."""
        return {
            "format_version": FORMAT_VERSION,
            "somnode": __version__,
            "stages": list(STAGES),
            "models": [model.as_dict() for model in self.models],
        }


@dataclass
class _Trial:
    """One model's view of the nights: its inputs, or for the default stager its stages."""

    name: str
    kind: str
    ready: Stager | None
    can_retrain: bool
    examples: list[Example] = field(default_factory=list)
    stages: list[NDArray[np.int8]] = field(default_factory=list)

    def add(self, scored: ScoredNight) -> None:
        rows = np.empty(0)
        if self.kind == kinds.DEFAULT_MODEL:
            self.stages.append(Stager().stage(scored.night).codes)
        else:
            rows = inputs.table(self.kind, scored.night)
        self.examples.append(Example(scored.marks, rows, scored.hypnogram.codes))


def evaluate(
    sources: Paths,
    output: PathLike | None = None,
    *,
    model: Model | Sequence[Model] = kinds.DEFAULT_MODEL,
    cross_validate: bool = False,
    hypnogram: PathLike | None = None,
    subjects: PathLike | None = None,
    progress: Progress = silent,
    **reading: Unpack[InputOptions],
) -> Evaluation:
    """Measure stagers against scored nights: accuracy, kappa and F1.

    Nobody is in both training and test. A ready stager is tested only on people that it was not
    trained on. A kind with no ready stager that is new to them all is cross-validated.

    Args:
        sources: Recordings, or folders of them, each with its hypnogram beside it.
        output: A folder for evaluation.json and confusion.png. None writes nothing.
        model: A stager or a list of them: `default`, a kind that `train` takes, a model's file, or
            a `Stager`.
        cross_validate: Train each named kind afresh for each subject, on all the others.
        hypnogram: The scoring file, where there is one recording and it does not lie beside it.
        subjects: A table with the columns `file` and `subject`. Default: `subjects.csv` in the
            folder, or else by the files' names.
        progress: Called now and then with the units of work done and their total.
        **reading: `channel`, `fs`, `unit`, `role`, `reference`, `flip`, `coding`, `epoch_s` and
            `offset_s`, which say how to read the files. See `InputOptions`.
    """
    models = [model] if isinstance(model, Stager | str | os.PathLike) else list(model)
    trials = [
        _trial(each, cross_validate) for each in dict.fromkeys(models or [kinds.DEFAULT_MODEL])
    ]
    if cross_validate and not any(trial.can_retrain for trial in trials):
        raise InputError(
            "`cross_validate=True` needs a stager to train. "
            f"Give `model=` one of: {', '.join(kinds.TRAINABLE)}."
        )
    check_folder(output)
    names, sleepers = [], []
    for scored in scored_nights(
        sources, reading, hypnogram=hypnogram, subjects=subjects, progress=part(progress, 0, 0.6)
    ):
        names.append(scored.name)
        sleepers.append(scored.subject)
        for trial in trials:
            trial.add(scored)
    persons = people([example.marks for example in trials[0].examples])
    results = []
    for done, trial in enumerate(trials):
        share = part(part(progress, 0.6, 1), done / len(trials), (done + 1) / len(trials))
        protocol, stages = _stages(trial, persons, names, share)
        nights = (
            NightResult(names[i], sleepers[persons[i]], Agreement.between(each.codes, stages[i]))
            for i, each in enumerate(trial.examples)
            if i in stages
        )
        results.append(ModelResult(trial.name, protocol, tuple(nights)))
    evaluation = Evaluation(tuple(results))
    if output is not None:
        with together() as files:
            _write(evaluation, files.folder(output))
    return evaluation


def _trial(model: Model, cross_validate: bool) -> _Trial:
    named = isinstance(model, str) and model in kinds.TRAINABLE
    if named and (cross_validate or model not in kinds.SHIPPED):
        return _Trial(str(model), str(model), None, can_retrain=True)
    ready = load_stager(model)
    name = ready.kind if isinstance(model, Stager) else Path(model).name
    return _Trial(name, ready.kind, ready, can_retrain=named)


def _stages(
    trial: _Trial, persons: list[int], names: list[str], progress: Progress
) -> tuple[str, dict[int, NDArray[np.int8]]]:
    """The protocol, and the stages of each night that it allows, by position."""
    if trial.ready is None:
        return _cross_validated(trial, persons, progress)
    if trial.ready.classifier is None:
        return "as shipped, from the feature stream alone", dict(enumerate(trial.stages))
    marks = trial.ready.training.marks
    known = {p for p, each in zip(persons, trial.examples, strict=True) if each.marks & marks}
    if known and trial.can_retrain and len(set(persons)) > 1:
        return _cross_validated(trial, persons, progress)
    if known == set(persons):
        raise InputError(
            f"{trial.name} was trained on these people, so testing it on them would flatter it. "
            f"Add other people's nights, or use `model={trial.kind!r}` with `cross_validate=True`."
        )
    if known:
        left = [name for name, person in zip(names, persons, strict=True) if person in known]
        warn(f"{trial.name} was trained on the sleepers of {', '.join(left)}; they are left out.")
    stages = {
        i: classify(trial.ready.classifier, each.rows)[0]
        for i, each in enumerate(trial.examples)
        if persons[i] not in known
    }
    return "as trained, on people it has not seen", stages


def _cross_validated(
    trial: _Trial, persons: list[int], progress: Progress
) -> tuple[str, dict[int, NDArray[np.int8]]]:
    everyone = sorted(set(persons))
    if len(everyone) < 2:
        raise InputError(
            f"{trial.name} must be trained on some people and tested on others, and these nights "
            "seem to be one person's. Add other people's, or say who is who with `subjects=`."
        )
    count = min(len(everyone), MOST_FOLDS)
    folds = [everyone.index(person) % count for person in persons]
    stages = {}
    for fold in range(count):
        progress(fold, count)
        others = [each for i, each in enumerate(trial.examples) if folds[i] != fold]
        try:
            classifier = fit_classifier(trial.kind, others)
        except InputError as error:
            raise InputError(f"with some people held out to test {trial.name}, {error}") from error
        for i in np.flatnonzero(np.equal(folds, fold)).tolist():
            stages[i] = classify(classifier, trial.examples[i].rows)[0]
    split = "leaving one subject out" if count == len(everyone) else f"in {count} folds by subject"
    return f"trained afresh on these nights, {split}", stages


def _write(evaluation: Evaluation, folder: Path) -> None:
    from somnode.report.confusion import draw_confusions

    write_json(folder / "evaluation.json", evaluation.summary())
    panels = [(each.model, each.subjects, each.pooled) for each in evaluation.models]
    draw_confusions(panels, folder / "confusion.png")
