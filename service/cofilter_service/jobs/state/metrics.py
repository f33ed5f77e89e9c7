"""Job metrics. They are counted in Redis, so every API replica reports the whole service."""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import cast

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from redis import Redis, RedisError
from redis.client import Pipeline

from cofilter_service.errors import PROBLEM_PREFIX
from cofilter_service.jobs.state.queue import TaskQueue
from cofilter_service.jobs.state.troubles import Troubles
from cofilter_service.schemas.jobs import ENDED
from cofilter_service.storage.records import JobRecord

_COUNTS = "cofilter:metrics"
_BUCKETS = ("0.1", "0.5", "1", "5", "15", "60", "300", "1800", "7200", "+Inf")
_KINDS = ("analysis", "simulation")


def stage_counts(pipe: Pipeline, before: JobRecord | None, job: JobRecord) -> None:
    if before and job.attempts > before.attempts:
        pipe.hincrby(_COUNTS, f"retries:{job.kind}")
    if job.finished_at is None or (before and before.ended):
        return
    pipe.hincrby(_COUNTS, f"ended:{job.kind}:{job.status}")
    if job.error:
        pipe.hincrby(_COUNTS, f"failures:{job.kind}:{job.error.type.removeprefix(PROBLEM_PREFIX)}")
    if job.started_at:
        spans = {"wait": job.started_at - job.created_at, "run": job.finished_at - job.started_at}
        for name, span in spans.items():
            bucket = next(b for b in _BUCKETS if span.total_seconds() <= float(b))
            pipe.hincrby(_COUNTS, f"{name}:{job.kind}:{bucket}")
            pipe.hincrbyfloat(_COUNTS, f"{name}:{job.kind}:sum", span.total_seconds())


class JobCollector(Collector):
    def __init__(self, redis: Redis, queue: TaskQueue, troubles: Troubles) -> None:
        self._redis, self._queue, self._troubles = redis, queue, troubles

    def collect(self) -> list[Metric]:
        try:
            families = [*self._gauges(), *self._counters(), self._chore_failures()]
        except RedisError:
            families = []
        up = GaugeMetricFamily("cofilter_redis_up", "Whether Redis answers.", bool(families))
        return [up, *families]

    def _gauges(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("cofilter_workers", "Live workers.", self._queue.count_workers())
        depth = GaugeMetricFamily("cofilter_queue_depth", "Tasks waiting.", labels=["kind"])
        for kind, queue in self._queue.by_kind.items():
            depth.add_metric([kind], queue.count)
        yield depth

    def _chore_failures(self) -> Metric:
        failures = CounterMetricFamily(
            "cofilter_chore_failures", "Failures of work in the background.", labels=["chore"]
        )
        for chore, count in self._troubles.counts().items():
            failures.add_metric([chore], count)
        return failures

    def _counters(self) -> Iterator[Metric]:
        stored = cast(dict[bytes, bytes], self._redis.hgetall(_COUNTS))
        counts = Counter({name.decode(): float(value) for name, value in stored.items()})
        ended = CounterMetricFamily("cofilter_jobs", "Jobs ended.", labels=["kind", "status"])
        retries = CounterMetricFamily("cofilter_job_retries", "Jobs run again.", labels=["kind"])
        failures = CounterMetricFamily(
            "cofilter_job_failures", "Failed jobs, by problem.", labels=["kind", "problem"]
        )
        for kind in _KINDS:
            retries.add_metric([kind], counts[f"retries:{kind}"])
            for status in ENDED:
                ended.add_metric([kind, status], counts[f"ended:{kind}:{status}"])
        for name, count in counts.items():
            if name.startswith("failures:"):
                failures.add_metric(name.split(":")[1:], count)
        yield from (ended, retries, failures)
        yield _histogram("cofilter_job_wait_seconds", "Time in the queue.", "wait", counts)
        yield _histogram("cofilter_job_duration_seconds", "From start to end.", "run", counts)


def _histogram(name: str, description: str, span: str, counts: Counter[str]) -> Metric:
    family = HistogramMetricFamily(name, description, labels=["kind"])
    for kind in _KINDS:
        totals = accumulate(counts[f"{span}:{kind}:{bucket}"] for bucket in _BUCKETS)
        buckets = list(zip(_BUCKETS, totals, strict=True))
        family.add_metric([kind], buckets, counts[f"{span}:{kind}:sum"])
    return family
