"""What the client raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from cofilter_service import errors
from cofilter_service.schemas.base import Problem
from cofilter_service.schemas.jobs import Job


class CoFilterError(Exception):
    """`problem` holds the RFC 9457 details, and `job` the job if it had been accepted."""

    def __init__(self, problem: Problem, job: Job | None = None) -> None:
        super().__init__(problem, job)
        self.problem = problem
        self.job = job

    def __str__(self) -> str:
        return self.problem.detail


class InputError(CoFilterError):
    """The data, the options, the id or the key are at fault: trying again will not help."""


class ServiceError(CoFilterError):
    """The service failed, is too busy or cannot be reached: the same request may work later."""


class CanceledError(CoFilterError):
    """The job that was waited for was canceled."""


def from_problem(problem: Problem, job: Job | None = None) -> CoFilterError:
    is_input = problem.fault == "input" and problem.status != errors.TooManyJobsError.status
    return (InputError if is_input else ServiceError)(problem, job)


def refused(detail: str) -> InputError:
    """Bad input that was noticed before it was sent."""
    return InputError(errors.InputError(detail).problem)


@contextmanager
def as_client_errors() -> Iterator[None]:
    """For the checks that the client shares with the service."""
    try:
        yield
    except errors.InputError as error:
        raise InputError(error.problem) from None


def unavailable(detail: str) -> ServiceError:
    return ServiceError(errors.UnavailableError(detail).problem)


def raise_unless_sound(job: Job) -> None:
    """Raise for a job that failed or was canceled."""
    if job.status == "canceled":
        raise CanceledError(errors.ConflictError(f"The job {job.id} was canceled.").problem, job)
    if job.error is not None:
        raise from_problem(job.error, job)
