"""Measure, and rewrite the tables of docs/performance.md. Memory figures need Linux."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

import communities
import community_findings as findings
import extremes
import field_studies
import general
import peers
import positions
import questions
import relations
import reports
import scaling
import stacks
import tiers
import weights
import workflow
from measure import timed
from report import hardware, replace_section

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
SECTIONS = {
    section.__name__: section
    for section in (
        *(scaling.growth, scaling.million, scaling.hard_graphs, scaling.extensions),
        extremes.extremes,
        *(findings.community_accuracy, findings.community_seeds),
        *(findings.community_certainty, findings.no_communities, communities.community_kinds),
        *(communities.community_fits, tiers.tiers),
        *(positions.position_accuracy, positions.position_lists, positions.position_recovery),
        *(positions.position_nuts, positions.position_triangles, positions.position_fits),
        *(weights.families, weights.weighted_nuts, weights.dense_covariate),
        *(weights.weighted_coverage, relations.relations_nuts, relations.relations_honesty),
        *(field_studies.study_honesty, field_studies.study_cost),
        *(stacks.stack_cost, stacks.stack_growth, stacks.stack_sampling),
        *(stacks.stack_recovery, stacks.forecasts),
        *(questions.questions, questions.contagion),
        *(peers.nuts, peers.latent, peers.gibbs, peers.nemtropy),
        *(general.factors, general.general_cost, general.general_compiling),
        *(workflow.start_up, workflow.conversion, workflow.command),
        *(workflow.after_a_fit, workflow.analysis, reports.reports),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"by default all of: {', '.join(SECTIONS)}")
    parser.add_argument("--data", type=Path, help="the folder of third-party networks")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"unknown sections: {', '.join(unknown)}")
    for name in arguments.sections or SECTIONS:
        time, text = timed(partial(SECTIONS[name], arguments.data))
        print(f"\n## {name}, in {time / 60:.1f} minutes\n")
        print(text or "Left as it was: this needs --data.", flush=True)
        if text:
            replace_section(PAGE, name, text)
    replace_section(PAGE, "hardware", hardware("pymc", "nutpie", "nemtropy"))


if __name__ == "__main__":
    main()
