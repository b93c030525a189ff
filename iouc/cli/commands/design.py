"""``iouc design``"""

import shlex
from argparse import Namespace

from iouc.cli.console import Console
from iouc.files.study import read_study
from iouc.files.text import as_path
from iouc.report import text
from iouc.studies.destinations import check_destinations
from iouc.studies.exchange import write_design
from iouc.studies.planning import overridden


def perform(options: Namespace, console: Console) -> None:
    written = read_study(options.study)
    study = overridden(written, vars(options))
    check_destinations([("--out", options.out)], study.files)
    design, (table, *cumulative) = write_design(study, as_path(options.out))
    seed = [] if written.seed in (None, design.seed) else ["--seed", str(design.seed)]
    words = text.paragraphs(
        f"Wrote {len(design):,} runs to {table}: {len(design.systems):,} systems × ({design.replications:,} "
        f"replications at the fit + {design.bootstrap:,} perturbed), seed {design.seed}.",
        text.bullets("Each run's table number points into these cumulative tables:", map(str, cumulative)),
        "Make each run with its row's system, seed and parameter values, and fill in the output column. Then:",
        f"  {shlex.join(['iouc', 'analyze', options.study, options.out, *seed])} --report report.html\n",
    )
    sizes = {"runs": len(design), "systems": len(design.systems), "replications": design.replications}
    plan = {"bootstrap": design.bootstrap, "sampling": design.sampling, "seed": design.seed}
    console.result(words.rstrip, lambda: sizes | plan | {"files": [table, *cumulative]})
