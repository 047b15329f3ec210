"""The steps that every command over many files shares: choose the workers, run the plan, sum it up."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vqtool.batch.attempts import Job
from vqtool.batch.inputs import Inputs
from vqtool.batch.outcomes import Outcome, State
from vqtool.batch.plan import Plan
from vqtool.batch.run import Workers, run
from vqtool.batch.tasks import Existing
from vqtool.cli.tally import Tally

if TYPE_CHECKING:
    from vqtool.batch.copies import CodebookKeeper

WITHOUT_PIXELS = "DICOM with no pixels"


def workers_for(inputs: Inputs, jobs: int | None, scheduler: str | None) -> Workers:
    from vqtool.batch import resources

    if jobs is not None:
        return Workers(jobs, scheduler=scheduler)
    return Workers(resources.cores(), resources.free_memory() if len(inputs.sources) > 1 else None, scheduler)


def existing(force: bool, update: bool, on_update: Existing) -> Existing:
    """`--update` wins over `--force`, since it is the more careful. Together they go by the dates alone."""
    if update:
        return Existing.FORCE_REFRESH if force and on_update is Existing.REFRESH else on_update
    return Existing.REPLACE if force else Existing.REFUSE


def run_batch(
    label: str,
    inputs: Inputs,
    plan: Plan,
    job: Job,
    tally: Tally,
    workers: Workers,
    keeper: CodebookKeeper | None = None,
) -> int:
    """Run the plan with a progress bar and a summary where it is a batch, and give the exit status."""
    total = plan.task_count + plan.left_out
    if total == 1 and inputs.is_one_file:
        run(plan, job, tally.add, workers, keeper)
        tally.sum_up_warnings()
        return tally.exit_status
    with tally.console.progress(label, total) as move_to:

        def report(outcome: Outcome) -> None:
            if outcome.state is State.NO_PICTURE and "original" not in outcome.facts:
                tally.pass_over(outcome)
                inputs.passed_over[WITHOUT_PIXELS] += 1
            else:
                tally.add(outcome)
            move_to(tally.counts.total() + inputs.passed_over[WITHOUT_PIXELS])

        try:
            run(plan, job, report, workers, keeper)
        finally:
            tally.sum_up_warnings()
    tally.console.report(tally.summary(inputs.passed_over))
    return tally.exit_status
