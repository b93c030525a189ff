"""``iouc run``"""

from argparse import Namespace
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from iouc.cli.console import Console
from iouc.cli.presenting import check_outputs, duration, present
from iouc.cli.stages import first_stage
from iouc.errors import ArgumentError, warn
from iouc.files.study import read_study
from iouc.files.text import as_path
from iouc.report import text
from iouc.studies.planning import overridden
from iouc.studies.running import Prepared, Resources, cluster, prepared


def perform(options: Namespace, console: Console) -> None:
    if options.same_model and options.checkpoint is None:
        raise ArgumentError("--same-model is about the runs in a checkpoint. Add --checkpoint FILE, or leave it out.")
    study = overridden(read_study(options.study), vars(options))
    check_outputs(options, study.files)
    # The model may change the current folder, even as it is imported.
    sources = [file.absolute() for file in study.files]
    options.report, options.save, checkpoint = map(_anchored, (options.report, options.save, options.checkpoint))
    ready = prepared(study)
    check_outputs(options, [*sources, *ready.simulator.files], ready.checkpoints(checkpoint))
    if not ready.compares and (options.report is not None or options.save is not None):
        raise ArgumentError(
            f"--report and --save are for a comparison, and {study.path} has confirm = false. Remove that line, or "
            "keep the selection with --json."
        )
    with nullcontext(options.workers) if options.scheduler is None else cluster(options.scheduler) as workers:
        if options.scheduler is not None and not workers.nthreads():
            warn(f"The scheduler at {options.scheduler} has no workers yet. The runs will wait until one joins.")
        console.show_warnings()
        if options.dry_run:
            _dry_run(ready, workers, checkpoint is not None and checkpoint.exists(), console)
        else:
            _run(ready, Resources(workers, checkpoint, options.same_model), options, console)


def _anchored(path: str | None) -> Path | None:
    return None if path is None else as_path(path).absolute()


def _run(ready: Prepared, resources: Resources, options: Namespace, console: Console) -> None:
    study, first = ready.study, ready.first_stage(resources)
    stage = first_stage(ready, first)
    if stage and not ready.compares:
        console.result(lambda: stage.words, lambda: stage.data | {stage.kind: stage.data})
        return
    console.show_warnings()
    try:
        result = ready.comparison(first, resources)
    except BaseException:
        if stage:
            console.note(f"The {stage.kind} finished, but its comparison did not.\n\n{stage.words}\n")
        raise
    about = " ".join(filter(None, [study.description, stage.origin if stage else None])) or None
    present(result, options, console, title=study.title, description=about, tolerance=study.tolerance, earlier=stage)


def _dry_run(ready: Prepared, workers: Any, has_checkpoint: bool, console: Console) -> None:
    forecast, design = ready.forecast(workers), ready.design
    parts = []
    if ready.procedure is not None:
        parts.append(f"the {ready.procedure.kind}" + " (which decides as it goes)" * (forecast.bound == "at least"))
    if ready.compares:
        parts.append(
            f"{len(design.systems):,} systems × ({design.replications:,} replications at the fit + "
            f"{design.bootstrap:,} perturbed)"
        )
    bound = "" if forecast.bound == "exactly" else f"{forecast.bound} "
    words = text.paragraphs(
        f"The study takes {bound}{forecast.runs:,} runs: {', then '.join(parts)}.",
        f"Expected time: {bound or 'about '}{duration(forecast.seconds)}, from timing a few runs here. That leaves "
        f"out the start-up and the analysis{', and counts the runs already in the checkpoint' * has_checkpoint}.",
    )
    console.result(lambda: words, lambda: asdict(forecast))
