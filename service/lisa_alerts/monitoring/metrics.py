"""The Prometheus metrics. Each label takes a fixed set of values, or one for each stream being served."""

import time
from collections.abc import Iterable
from contextlib import AbstractContextManager
from importlib.metadata import version
from itertools import product

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Info, ProcessCollector

from lisa_alerts.core.search import SEARCHES
from lisa_alerts.core.status import SearchState, StreamStatus
from lisa_alerts.monitoring.rejections import Rejections
from lisa_schemas import Alert, AlertType, StreamState

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)
_REASONS = (
    "undecodable",
    "wrong_key",
    "unknown_stream",
    "too_many_streams",
    "internal_error",
    "too_old",
    "too_far_ahead",
    "off_grid",
    "step_changed",
    "generation_changed",
    "unit_changed",
    "convention_changed",
    "mock_changed",
    "bad_orbit",
    "unknown_event",
    "unknown_veto",
    "too_many_vetoes",
)


class Metrics:
    """The metrics of one service, in a registry of their own."""

    def __init__(self, *, topics: Iterable[str] = ()) -> None:
        """`topics` are those that the service publishes to."""
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        build = Info("lisa_alerts_build", "Version of the software.", registry=self.registry)
        build.info({"version": version("lisa-alerts")})

        self.packets = self._counter("packets", "Packets and noise updates accepted.", "stream")
        self.rejected = self._counter("rejected", "Messages rejected.", "reason")
        self.rejections = Rejections()
        self.alerts = self._counter("alerts", "Alerts acknowledged by the broker.", "type", "significant")
        self.delivery_failures = self._counter("delivery_failures", "Failed attempts to publish.", "topic")
        self.snapshots = self._counter("snapshots", "Snapshots acknowledged by the broker.")
        self.recoveries = self._counter(
            "recoveries",
            "Partitions taken on: exact, taken_over from other settings, or rebuilt.",
            "outcome",
        )

        self.ready = self._gauge("ready", "1 when /readyz is fine, else 0.")
        self.lag = self._gauge("consumer_lag_messages", "Messages waiting in the input topic.", "partition")
        self.data_age = self._gauge("data_age_seconds", "Time since the newest packet was sent.", "stream")
        self.data_end = self._gauge("data_end_seconds", "Mission time of the newest data.", "stream")
        self.buffer_fill = self._gauge("buffer_fill_ratio", "Usable share of the past ten days.", "stream")
        self.repeated_samples = self._gauge(
            "repeated_samples", "Samples dropped in the stream's life as their time was filled.", "stream"
        )
        self.live_events = self._gauge("live_events", "Open events.", "stream")
        self.weak_events = self._gauge(
            "weak_events", "Events of the past 30 days of data that are not significant.", "stream"
        )
        self.expected_weak_events = self._gauge(
            "expected_weak_events", "How many of those the calibration predicts.", "stream"
        )
        self.at_max_sources = self._gauge(
            "at_max_sources", "1 while a search of inspirals follows all the sources that it may.", "stream"
        )
        self.unmapped_events = self._gauge(
            "unmapped_events", "Open events whose last due sky map could not be made.", "stream"
        )
        self.stream_state = self._gauge(
            "stream_state", "1 for the stream's state, else 0.", "stream", "state"
        )
        self.search_state = self._gauge(
            "search_state", "1 for the state of each search, else 0.", "stream", "search", "state"
        )

        self.stage_seconds = self._histogram("stage_seconds", "Time spent in each stage.", "stage")
        self.alert_latency = self._histogram(
            "alert_latency_seconds", "Time from a packet's Kafka timestamp to its alert's acknowledgement."
        )

        # A counter must exist at 0 beforehand, or PromQL's `increase` misses its first count.
        for topic in topics:
            self.delivery_failures.labels(topic)
        for reason in _REASONS:
            self.rejected.labels(reason)
        for outcome in ("exact", "taken_over", "rebuilt"):
            self.recoveries.labels(outcome)
        for alert_type in AlertType:
            for significant in ("true", "false"):
                self.alerts.labels(alert_type.value, significant)

    def timer(self, stage: str) -> AbstractContextManager[object]:
        """Time a stage."""
        return self.stage_seconds.labels(stage).time()

    def count_alert(self, alert: Alert, packet_sent_at: float) -> None:
        """Record an acknowledged alert, given the Unix time of the packet that caused it."""
        self.alerts.labels(alert.alert_type.value, str(alert.significant).lower()).inc()
        self.alert_latency.observe(max(0.0, time.time() - packet_sent_at))

    def count_rejection(self, code: str, reason: str, key: bytes | None) -> None:
        """Record a rejected message."""
        self.rejected.labels(code).inc()
        self.rejections.note(code, reason, key)

    def show_stream(self, status: StreamStatus, packet_sent_at: float) -> None:
        """Set a stream's gauges, given the Unix time of its newest packet."""
        stream = status.stream_id
        self.packets.labels(stream)
        self.data_age.labels(stream).set_function(lambda: max(0.0, time.time() - packet_sent_at))
        if status.data_end is not None:
            self.data_end.labels(stream).set(status.data_end)
        self.buffer_fill.labels(stream).set(status.buffer_fill)
        self.repeated_samples.labels(stream).set(status.repeated_samples)
        self.live_events.labels(stream).set(len(status.live_events))
        self.weak_events.labels(stream).set(status.weak_events)
        self.expected_weak_events.labels(stream).set(status.expected_weak_events)
        self.at_max_sources.labels(stream).set(status.at_max_sources)
        self.unmapped_events.labels(stream).set(len(status.sky.unmapped))
        for state in StreamState:
            self.stream_state.labels(stream, state.value).set(state is status.state)
        for search, activity in product(SEARCHES, SearchState):
            self.search_state.labels(stream, search, activity).set(activity is status.searches.get(search))

    def forget_stream(self, stream: str) -> None:
        """Remove the series of a stream that this member no longer serves."""
        for metric in (
            self.packets,
            self.data_age,
            self.data_end,
            self.buffer_fill,
            self.repeated_samples,
            self.live_events,
            self.weak_events,
            self.expected_weak_events,
            self.at_max_sources,
            self.unmapped_events,
        ):
            metric.remove(stream)
        for state in StreamState:
            self.stream_state.remove(stream, state.value)
        for search, activity in product(SEARCHES, SearchState):
            self.search_state.remove(stream, search, activity)

    def _counter(self, name: str, description: str, *labels: str) -> Counter:
        return Counter(f"lisa_alerts_{name}_total", description, labels, registry=self.registry)

    def _gauge(self, name: str, description: str, *labels: str) -> Gauge:
        return Gauge(f"lisa_alerts_{name}", description, labels, registry=self.registry)

    def _histogram(self, name: str, description: str, *labels: str) -> Histogram:
        return Histogram(f"lisa_alerts_{name}", description, labels, registry=self.registry, buckets=_SECONDS)
