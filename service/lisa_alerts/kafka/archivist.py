"""Keeps the archive of events in step with the alert topic, on a thread that the search never waits for."""

import logging
import time
from contextlib import closing
from itertools import takewhile
from threading import Event, Thread
from typing import Self

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.kafka.cluster import Layout, UnavailableError
from lisa_alerts.kafka.fetching import Fetcher, alert_in, archive_reader, explain, place_of
from lisa_alerts.kafka.reading import held_offsets
from lisa_alerts.kafka.watch import LOOK_SECONDS
from lisa_alerts.pages.archive import Archive
from lisa_schemas import Topics

RETRY_SECONDS = 30.0
"""After a refusal, so that a right that is granted later needs no restart."""
_POLL_SECONDS = 0.2
_WAIT_MS = 500
"""How long the broker may hold a fetch. The topic is mostly idle, and a shorter wait would only cost CPU."""

log = logging.getLogger(__name__)


class Archivist:
    """Indexes the topic from its start, and then follows it. It joins no group, so a spare does it too."""

    def __init__(self, settings: KafkaSettings, layout: Layout) -> None:
        self._settings, self._topic = settings, Topics(settings.topic_prefix).alerts
        self._closed = Event()
        self._reading = f"this member is still reading {self._topic}"
        self.archive = Archive(Fetcher(settings, self._closed).fetch, self._reading)
        self._next = dict.fromkeys(range(layout[self._topic].partitions), OFFSET_BEGINNING)
        self._thread = Thread(target=self._run, name="archivist")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join()  # Each of its waits is bounded, and it starts none once it is closed.

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                with closing(archive_reader(self._settings, wait_ms=_WAIT_MS)) as reader:
                    self._follow(reader)
            except KafkaException as error:
                self.archive.notice = explain(error, self._topic)
            except LisaAlertsError as error:
                self.archive.notice = str(error)
            except Exception:
                log.exception("cannot index the alerts")
                self.archive.notice = "internal error; see the service's log"
            self._closed.wait(RETRY_SECONDS)

    def _follow(self, reader: Consumer) -> None:
        reader.assign([TopicPartition(self._topic, *start) for start in self._next.items()])
        behind, looked_at = set(self._next), time.monotonic()
        while not self._closed.is_set():
            if (message := reader.poll(_POLL_SECONDS)) is None:
                if time.monotonic() - looked_at > LOOK_SECONDS:
                    self.archive.notice = self._look(reader) or (self._reading if behind else "")
                    looked_at = time.monotonic()
                continue
            if (error := message.error()) is None:
                place = place_of(message)
                self._next[place.partition] = place.offset + 1
                if behind:
                    self.archive.notice = self._reading
                    self.archive.note((message.key() or b"").decode(errors="replace"), place)
                elif alert := alert_in(message):
                    self.archive.add(place, alert)
            elif error.code() != KafkaError._PARTITION_EOF:
                raise KafkaException(error)
            elif message.partition() in behind:
                behind.remove(place_of(message).partition)
                if not behind:
                    self.archive.catch_up()
                    self.archive.notice = ""

    def _look(self, reader: Consumer) -> str | None:
        """Learn what the topic has deleted. Returns why that failed, as a poll hides an outage."""
        try:
            for number in takewhile(lambda _: not self._closed.is_set(), self._next):
                self.archive.starts[number] = held_offsets(reader, self._topic, number).start
        except KafkaException as error:
            return explain(error, self._topic)
        except UnavailableError as error:
            return str(error)
        return None
