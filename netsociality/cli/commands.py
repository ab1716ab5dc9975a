"""`fit`, `regress`, `check` and `compare`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from netsociality._common import check_choice, check_count, listing
from netsociality._files import atomic_path
from netsociality.analysis.outcomes.families import OUTCOMES
from netsociality.analysis.replicates import MAX_REPLICATES
from netsociality.cli import answer, outputs, printing
from netsociality.cli.arguments import Input, option, with_records
from netsociality.cli.fitting import MODEL_NAMES, Fitting
from netsociality.cli.wording import in_own_words
from netsociality.graphs.content import Content
from netsociality.models.base import Model, source_of, specification_of
from netsociality.plots.node_link import Grouping
from netsociality.posterior.base import Posterior, fitted_of
from netsociality.posterior.display import notes
from netsociality.posterior.grouped import own_labels
from netsociality.posterior.grouping import own_groups
from netsociality.posterior.network_plot import flat_map
from netsociality.posterior.partition import as_partition
from netsociality.posterior.report import page
from netsociality.posterior.slice_plotting import DynamicPlots, MultilayerPlots
from netsociality.posterior.workbook import writing as workbook
from netsociality.studies.comparison import compare as compare_models

_SHOWN_NODES = 10
_WITH_TIERS = ("sociality", "distance+sociality", "eigen+sociality")
ModelName = Annotated[str, option(f"One of {', '.join(MODEL_NAMES)}.")]
AsJson = Annotated[bool, option("Print JSON instead of a table.", "--json")]
Plot = Annotated[Path | None, option("Draw the result to a .png, .pdf or .svg file.")]
TablePath = Annotated[Path | None, option("Write the table to a .csv file.", "-o", "--output")]

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})


def _examples(*commands: str) -> str:
    return "\n\n".join(["Examples:", *(f"netsociality {command}" for command in commands)])


def _show_version(asked: bool) -> None:
    if asked:
        printing.show(f"netsociality {installed_version('netsociality')}")
        raise typer.Exit


@app.callback(epilog=_examples("fit karate", "fit friends.csv -o report.html", "check --help"))
def _root(
    version: Annotated[
        bool, option("Print the version.", "--version", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Bayesian sociality models of networks: who is more sociable, and how sure can we be?"""


def _fit(
    source: Input,
    fitting: Fitting,
    name: str,
    content: Content,
    role: str | None = None,
    paths: Sequence[Path] = (),
) -> tuple[dict[str, Any], Posterior]:
    model = fitting.model(name, content, source.bipartite)
    read = printing.report_input(source.network, content, specification_of(model).network)
    _refuse_early(model, role, paths)
    source_of(model).warnings = [*content.notes, *source_of(model).warnings]
    return read, model.fit(**fitting.options())


def _refuse_early(model: Model, role: str | None, paths: Sequence[Path]) -> None:
    """What would fail only after the fit."""
    specification = specification_of(model)
    if any(path.suffix.lower() in workbook.SUFFIXES for path in paths):
        workbook.require_room(specification.pairs.n_nodes)
    if role is None:
        return
    if not (specification.pairs.roles and specification.has_effects):
        raise ValueError(
            "--role needs scores with direction or two modes. If the ties run one way, pass "
            "--directed. Else leave it out."
        )
    check_choice("--role", role, [*specification.pairs.roles, *source_of(model).mode_names])


def _tiers(post: Posterior, clusters: int | None) -> Grouping:
    """Those of `partition()`, within each mode."""
    tiers = own_groups(post, fitted_of(post), clusters=clusters)
    sizes = np.bincount(tiers.numbers)
    found = f"{', '.join(f'{size:,}' for size in sizes)} nodes, from the least sociable up"
    printing.say(f"Tiers: {found if len(sizes) > 1 else 'one, as the scores have no clear gaps'}.")
    return tiers


def _main_plot(
    post: Posterior, tiers: Grouping | None, role: str | None, top: int | None
) -> Callable[[], Any]:
    if tiers is not None:
        everyone = np.arange(len(tiers.numbers))
        partition = as_partition(fitted_of(post), everyone, tiers.numbers, tiers.noun)
        return partial(post.plot.intervals, partition=partition, role=role, top=top)
    plots, fitted = post.plot, fitted_of(post)
    if isinstance(plots, DynamicPlots):
        return partial(plots.trajectories, role=role)
    if isinstance(plots, MultilayerPlots):
        return partial(plots.layers, role=role)
    has_scores = fitted.specification.has_effects and not (fitted.communities or flat_map(fitted))
    if has_scores:
        return partial(plots.intervals, role=role, top=top)
    return partial(plots.network, role=role, labels=top)


def _variance_split(post: Posterior) -> pd.DataFrame:
    """Of each layer. Snapshots share their variances, so the last stands for all."""
    if isinstance(post.plot, MultilayerPlots):
        return pd.concat(
            {str(x): post.variance_split(layer=x) for x in post.layers}, names=["layer"]
        )
    return post.variance_split(time=post.times[-1] if isinstance(post.plot, DynamicPlots) else None)


def _write_table(path: Path | None, table: Any) -> None:
    if path is not None:
        with atomic_path(path) as temporary:
            table.to_csv(temporary)
        printing.say(f"Wrote {path}.")


@app.command(
    epilog=_examples(
        "fit karate --homophily club",
        "fit named.csv --directed -o report.html -o scores.xlsx",
        "fit named.csv --directed --role receiver --top 5",
        "fit friends.csv -o friends.graphml --plot intervals.png",
        "fit lesmis --model community -o lesmis.gexf",
        "fit lesmis --positions 2 -o lesmis.gexf --plot map.png",
        "fit karate --partition -o tiers.csv",
        "fit grooming.csv --directed --family negative-binomial --exposure hours",
        "fit trade.csv --weight log_exports --family normal --reciprocity --variance-split",
        "fit advice.csv --directed --nodes staff.csv --covariate seniority -o scores.csv",
        "fit friends.csv --directed --nodes pupils.csv --within class --max-nominations 5",
        "fit ties.csv --layer kind --plot layers.png",
        "fit messages.csv --directed --time sent --every 7D --persistence -o scores.csv",
    )
)
@with_records
def fit(
    source: Input,
    fitting: Fitting,
    output: Annotated[
        list[Path] | None,
        option(
            "Write an .html report, or an .xlsx, .csv, .graphml, .gexf, .gml or .posterior file. "
            "Repeatable.",
            "-o",
            "--output",
        ),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
    role: Annotated[
        str | None, option("Rank by receiver (who is named) or sender, or only one mode.")
    ] = None,
    top: Annotated[int | None, option("How many of the highest to list, and to plot.")] = None,
    model: ModelName = "sociality",
    partition: Annotated[
        bool, option("Cut the scores into tiers, and write each node's.", "--partition")
    ] = False,
    clusters: Annotated[int | None, option("Cut them into just so many tiers.")] = None,
    variance_split: Annotated[
        bool, option("Split the variance between nodes and dyads.", "--variance-split")
    ] = False,
    roles_plot: Annotated[
        Path | None, option("Draw receiving against giving to a .png, .pdf or .svg file.")
    ] = None,
    raw_labels: Annotated[
        bool, option("In CSV, leave labels such as =A1 unguarded, for joins.", "--raw-labels")
    ] = False,
) -> None:
    """Score each node's sociality, with an interval."""
    for path in output or ():
        outputs.require_target(path, outputs.RESULT_SUFFIXES, source)
    outputs.require_plot_target(plot, source)
    outputs.require_plot_target(roles_plot, source)
    if roles_plot and fitting.slicing.column:
        raise ValueError("--roles-plot takes one network. Leave out --layer and --time.")
    cuts_scores = partition or clusters is not None
    if cuts_scores and (fitting.slicing.column or model not in _WITH_TIERS):
        raise ValueError(
            f"--partition and --clusters take one network, and the models {listing(_WITH_TIERS)}. "
            "Communities and classes are written without them."
        )
    if clusters is not None:
        check_count("--clusters", clusters)
    if top is not None:
        check_count("--top", top)
    content = fitting.read(source, any(map(outputs.is_graph, output or ())))
    read, post = _fit(source, fitting, model, content, role, output or ())
    role = fitted_of(post).role(role)
    tiers = _tiers(post, clusters) if cuts_scores or own_labels(fitted_of(post)) == "tier" else None
    if output:
        shown = outputs.report_contents(source, content, role=role, tiers=tiers)
        shown.top = min(top or shown.top, page.MOST_LEADERS)
        outputs.write_results(output, post, shown, content, not raw_labels)
    outputs.write_plot(plot, _main_plot(post, tiers, role, top))
    outputs.write_plot(roles_plot, post.plot.roles)
    split = _variance_split(post) if variance_split else None
    if as_json:
        columns = outputs.score_columns(post, tiers)
        printing.show_json(
            {
                "input": read,
                "backend": post.backend,
                "converged": post.converged,
                "notes": list(map(in_own_words, notes(fitted_of(post)))),
                "summary": printing.records(post.summary(), "parameter"),
                "nodes": printing.records(pd.DataFrame(columns, content.labels), "node"),
            }
            | ({} if split is None else {"variance_split": printing.records(split, "part")})
        )
        return
    answer.show(post, role, top or _SHOWN_NODES, tiers, split)


@app.command(
    epilog=_examples(
        "regress karate --outcome club --outcome-family binary",
        "regress grooming.csv --nodes baboons.csv --outcome lifespan --predictor rank",
        "regress friends.csv --directed --nodes pupils.csv --outcome mood --role both",
    )
)
@with_records
def regress(
    source: Input,
    fitting: Fitting,
    outcome: Annotated[str, option("The node attribute to explain. Blank is unknown.")],
    predictor: Annotated[
        list[str] | None, option("Another node attribute that may explain it. Repeatable.")
    ] = None,
    outcome_family: Annotated[str, option("normal (the default), binary or count.")] = "normal",
    role: Annotated[str | None, option("sender, receiver or both. Or one of two modes.")] = None,
    at: Annotated[str | None, option("The layer or snapshot whose sociality to use.")] = None,
    output: Annotated[
        Path | None, option("Write the table to a .csv file, or an .html report.", "-o", "--output")
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Ask whether sociality goes with an outcome, such as health or rank."""
    outputs.require_target(output, (".csv", *page.SUFFIXES), source)
    outputs.require_plot_target(plot, source)
    check_choice("--outcome-family", outcome_family, OUTCOMES)
    if (at is None) == bool(fitting.slicing.column):
        raise ValueError("--at goes with --layer or --time, and names the one to use. Pass both.")
    content = fitting.read(source)
    nodes = pd.DataFrame(content.node_columns, pd.Index(content.labels, object), dtype=object)
    for name in (outcome, *(predictor or ())):
        if name not in nodes:
            raise ValueError(
                f"No node has the attribute {name!r}. Give a node table with --nodes. The "
                f"attributes are: {listing(nodes, 12) or 'none'}."
            )
    read, post = _fit(source, fitting, "sociality", content)
    which: dict[str, Any] = {}
    if stack := fitted_of(post).network.stack:
        check_choice("--at", at, stack.names)
        key = fitted_of(post).source.keys[stack.names.index(str(at))]
        which = {"layer" if fitting.slicing.layer else "time": key}
    given = nodes[outcome], nodes[predictor or []], outcome_family, role, fitting.seed
    table = post.regress(*given, **which)
    if output and output.suffix.lower() in page.SUFFIXES:
        page.report(
            fitted_of(post), output, outputs.report_contents(source, content, regression=table)
        )
        printing.say(f"Wrote {output}.")
    else:
        _write_table(output, table)
    outputs.write_plot(plot, table.plot)
    if as_json:
        lines = list(map(in_own_words, notes(fitted_of(post)) + table.notes))
        printing.show_json(
            {"input": read, "notes": lines, "regression": printing.records(table, "parameter")}
        )
    else:
        printing.show("\n".join([repr(table), *map(in_own_words, notes(fitted_of(post)))]))


@app.command(
    epilog=_examples("check karate", "check friends.csv --model distance --plot check.png")
)
@with_records
def check(
    source: Input,
    fitting: Fitting,
    output: TablePath = None,
    plot: Plot = None,
    as_json: AsJson = False,
    model: ModelName = "sociality",
    size: Annotated[int, option("The number of replicates: 500.")] = 500,
) -> None:
    """Compare the network with replicates from a fitted model."""
    outputs.require_target(output, (".csv",), source)
    outputs.require_plot_target(plot, source)
    check_count("--size", size, 1, MAX_REPLICATES)
    read, post = _fit(source, fitting, model, fitting.read(source))
    table = post.check(size, fitting.seed)
    _write_table(output, table)
    outputs.write_plot(plot, lambda: post.plot.check(table))
    if as_json:
        printing.show_json({"input": read, "check": printing.records(table, "statistic")})
    else:
        printing.show_table(table, fitted_of(post).specification.family.is_measured)


@app.command(
    epilog=_examples(
        "compare karate",
        "compare lesmis --family negative-binomial --family poisson",
        "compare friends.csv --model sociality --model eigen+sociality",
    )
)
@with_records
def compare(
    source: Input,
    fitting: Fitting,
    output: TablePath = None,
    plot: Plot = None,
    as_json: AsJson = False,
    model: Annotated[
        list[str] | None,
        option(f"Repeatable: {', '.join(MODEL_NAMES)}. By default the first four."),
    ] = None,
    folds: Annotated[int, option("Cross-validation folds: 5. Use 0 for WAIC alone.")] = 5,
    jobs: Annotated[int, option("Fits to run at once: 1. Use -1 for all cores.")] = 1,
) -> None:
    """Rank models by WAIC and cross-validated AUC."""
    outputs.require_target(output, (".csv",), source)
    outputs.require_plot_target(plot, source)
    content = fitting.read(source)
    models = fitting.models(model, content, source.bipartite)
    network = specification_of(next(iter(models.values()))).network
    read = printing.report_input(source.network, content, network)
    table = compare_models(models, folds or None, n_jobs=jobs, **fitting.options())
    _write_table(output, table)
    outputs.write_plot(plot, table.plot_roc if folds else table.plot_checks)
    if as_json:
        printing.show_json({"input": read, "models": printing.records(table, "model")})
    else:
        printing.show_table(table)
