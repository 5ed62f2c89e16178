"""Whose values a result rests on: the laboratory's, or labcal's."""

from labcal.catalogue.loading import Job
from labcal.model.result import Result


def mark_assumptions(result: Result, job: Job) -> None:
    """In place."""
