"""Finds the smallest file that keeps every sample within a bound: direct, or a base with a residual."""

from vqtool.codec.drafts import Draft, Drafter


def smallest_within(drafter: Drafter, max_error: int) -> Draft:
    drafts = [drafter.direct(max_error)]
    if max_error:
        drafts += [drafter.bounded(drafter.encoder(quality), max_error) for quality in (50, 75, 100)]
    return min(drafts, key=lambda draft: len(draft.data))
