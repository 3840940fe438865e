"""Fitting a stager to a user's own scored nights."""

from typing import Unpack

from somnode.files import PathLike, Paths
from somnode.formats.native.model import check_target
from somnode.formats.options import InputOptions
from somnode.progress import Progress, part, silent
from somnode.sleep.staging.models import inputs
from somnode.sleep.staging.models.kinds import BOOSTED, require_trainable
from somnode.sleep.staging.models.stager import Example, Stager, fit
from somnode.workflows.inputs.scored_nights import scored_nights
from somnode.workflows.inputs.stagers import save_stager


def train(
    sources: Paths,
    output: PathLike | None = None,
    *,
    model: str = BOOSTED,
    hypnogram: PathLike | None = None,
    subjects: PathLike | None = None,
    progress: Progress = silent,
    **reading: Unpack[InputOptions],
) -> Stager:
    """Fit a stager to your own scored nights.

    Args:
        sources: Recordings, or folders of them, each with its hypnogram beside it.
        output: A file for the model, which `analyze` then takes as `model`. None writes nothing.
        model: What to fit: `boosted`, `tang-hht`, `tang-wavelet` or `band-energy`.
        hypnogram: The scoring file, where there is one recording and it does not lie beside it.
        subjects: A table with the columns `file` and `subject`. Default: `subjects.csv` in the
            folder, or else by the files' names.
        progress: Called now and then with the units of work done and their total.
        **reading: `channel`, `fs`, `unit`, `role`, `reference`, `flip`, `coding`, `epoch_s` and
            `offset_s`, which say how to read the files. See `InputOptions`.
    """
    require_trainable(model)
    if output is not None:
        check_target(output)
    examples = [
        Example(each.marks, inputs.table(model, each.night), each.hypnogram.codes)
        for each in scored_nights(
            sources,
            reading,
            hypnogram=hypnogram,
            subjects=subjects,
            progress=part(progress, 0, 0.8),
        )
    ]
    stager = fit(model, examples)
    if output is not None:
        save_stager(stager, output)
    progress(1, 1)
    return stager
