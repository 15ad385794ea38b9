"""Sends market data without ever making trading wait for a subscriber.

A change only marks its topic. Later, each subscription to that topic sends the current state, as
far as its connection has room. So a slow subscriber skips states, and nothing piles up for it.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import Final

from strikegate.gateway.client_session import ClientSession
from strikegate.model import events
from strikegate.state.interfaces import Component, EventListener
from strikegate.state.long_work import SlicedJob
from strikegate.state.order_expiry import NEVER
from strikegate.state.recorder import Recorder

MAX_SUBSCRIPTIONS: Final = 20_000
"""The most series that one session may subscribe to, or await a snapshot of."""
PAUSE_NS: Final = 5_000_000
WORK_PER_PASS: Final = 100
"""The work done between pauses. One message counts as about one."""
_JOB: Final = "market data"
_AT_ONCE: Final = 10
"""So many subscriptions are opened, queued or closed between pauses."""

Topic = tuple[str, str]
ANY_STATUS: Final[Topic] = ("status", "")
LISTINGS: Final[Topic] = ("listings", "")


class DataRequest:
    """A client's request for market data, a list or a status, and the way to answer it."""

    def __init__(
        self,
        client: ClientSession,
        msg_type: str,
        request_id: str,
        subscribes: bool,
        reply_header: str,
    ) -> None:
        self.client = client
        self.key = msg_type, request_id
        self.id = request_id
        self.subscribes = subscribes
        self.weight = 0
        self.opened: list[Subscription] = []
        self._reply_header = reply_header

    def send(self, msg_type: str, body: str) -> None:
        self.client.session.send_transient(
            msg_type, body, self.client.clock.real_ns, self._reply_header
        )


class Subscription:
    """One series, list or status that a request asked for, whether once or continuously."""

    weight = 1
    """What it counts for toward `MAX_SUBSCRIPTIONS`."""
    work = 1

    def __init__(self, request: DataRequest, *topics: Topic) -> None:
        self.request = request
        self.topics = topics if request.subscribes else ()
        self.is_stale = False
        """Set whenever one of its topics has changed, for one that takes many turns to look."""

    def serve(self) -> bool:
        """Send what the subscriber lacks, or a piece of it. Returns whether more remains."""
        raise NotImplementedError


class _Subscriber:
    def __init__(self, client: ClientSession) -> None:
        self.client = client
        self.requests: dict[tuple[str, str], DataRequest] = {}
        """Those that subscribe."""
        self.queue: OrderedDict[Subscription, None] = OrderedDict()
        self.weight = 0


class _Changes(EventListener):
    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher

    def on_prices(self, event: events.PricesSet) -> None:
        for prices in event.series:
            if prices.close is not None:
                self._publisher.mark(("book", prices.symbol))
                self._publisher.mark(("band", prices.symbol))

    def on_event(self, event: events.Event) -> None:
        publisher = self._publisher
        if not publisher.by_topic:
            return
        match event:
            case events.MatchResumed():
                publisher.mark(("book", event.symbol))
            case events.ReferencePriceSet():
                publisher.mark(("band", event.symbol))
            case events.HaltSet() | events.UnusualMarketSet():
                publisher.mark(("class", event.class_code))
                publisher.mark(("markets", ""))
            case events.FastMarketSet() | events.MarketChanged() | events.SeriesDelisted():
                publisher.mark(ANY_STATUS)
            case events.SeriesListed():
                publisher.mark(LISTINGS)
            case (
                events.ReferenceLoaded()
                | events.TablesReloaded()
                | events.RowsTaken()
                | events.SweepStarted()
            ):
                publisher.mark_all()


class Publisher(Component):
    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self.state = recorder.state
        self.by_topic: dict[Topic, dict[Subscription, None]] = {}
        self._subscribers: dict[ClientSession, _Subscriber] = {}
        self._marked: dict[Topic, None] = {}
        self._all_marked = False
        self._is_queueing = False
        self._busy: dict[_Subscriber, None] = {}
        self._next_pass_ns = 0
        self._recheck_ns = NEVER
        recorder.add_component(self)
        recorder.add_listener(_Changes(self))

    def is_subscribed(self, request: DataRequest) -> bool:
        subscriber = self._subscribers.get(request.client)
        return subscriber is not None and request.key in subscriber.requests

    def room(self, client: ClientSession) -> int:
        """How much more subscription weight the session may take on."""
        subscriber = self._subscribers.get(client)
        return MAX_SUBSCRIPTIONS - (subscriber.weight if subscriber else 0)

    def add(self, request: DataRequest, subscriptions: Iterable[Subscription], weight: int) -> None:
        """Queue a request's subscriptions, which are taken a slice at a time.

        `weight` is that of them all. The caller has checked the room and the request's id.
        """
        subscriber = self._subscribers.setdefault(request.client, _Subscriber(request.client))
        if request.subscribes:
            subscriber.requests[request.key] = request
        request.weight = weight
        subscriber.weight += weight
        self._start(self._open(subscriber, request, subscriptions))
        # Serve a little now, so that a small answer keeps its place among the session's others.
        self._serve(subscriber, WORK_PER_PASS // 10)
        if not subscriber.queue:
            self._busy.pop(subscriber, None)

    def unsubscribe(self, request: DataRequest) -> bool:
        """End the subscription with the request's id. Returns whether there was one."""
        subscriber = self._subscribers.get(request.client)
        if subscriber is None or request.key not in subscriber.requests:
            return False
        ended = subscriber.requests.pop(request.key)
        subscriber.weight -= ended.weight
        self._start(self._close(subscriber, [ended]))
        return True

    def forget(self, client: ClientSession) -> None:
        """End all the subscriptions of a session that has logged out."""
        if subscriber := self._subscribers.pop(client, None):
            self._busy.pop(subscriber, None)
            self._start(self._close(subscriber, subscriber.requests.values()))

    def mark_all(self) -> None:
        self._all_marked = True
        self.state.wake_at(self._next_pass_ns)

    def mark(self, topic: Topic) -> None:
        """Note that a topic has changed, so that its subscriptions are served in the next pass."""
        if topic in self.by_topic:
            self._marked[topic] = None
            self.state.wake_at(self._next_pass_ns)

    def recheck_at(self, timestamp_ns: int) -> None:
        """Look at the statuses again at this time, for one that changes with no event."""
        if self.state.now_ns < timestamp_ns < self._recheck_ns:
            self._recheck_ns = timestamp_ns
            self.state.wake_at(timestamp_ns)

    def advance(self) -> None:
        """Publish what has changed, at most once in each `PAUSE_NS`."""
        state = self.state
        if self._recheck_ns <= state.now_ns:
            self._recheck_ns = NEVER
            self.mark(ANY_STATUS)
        state.wake_at(self._recheck_ns)
        if (self._has_marks() or self._busy) and self._next_pass_ns <= state.now_ns:
            self._next_pass_ns = state.now_ns + PAUSE_NS
            self._publish()
        # A congested subscriber is looked at again on the gateway's tick.
        if self._has_marks() or any(
            not subscriber.client.session.congested for subscriber in self._busy
        ):
            state.wake_at(self._next_pass_ns)

    def _has_marks(self) -> bool:
        return self._all_marked or bool(self._marked)

    def _start(self, steps: Iterator[int]) -> None:
        self.state.long_work.start(SlicedJob(_JOB, "", steps))

    def _publish(self) -> None:
        if self._has_marks() and not self._is_queueing:
            topics = list(self.by_topic if self._all_marked else self._marked)
            self._marked, self._all_marked, self._is_queueing = {}, False, True
            self._start(self._queue_stale(topics))
        work = WORK_PER_PASS
        for subscriber in list(self._busy):
            if work <= 0:
                break
            del self._busy[subscriber]
            work -= self._serve(subscriber, work)
            if subscriber.queue:
                self._busy[subscriber] = None  # behind the others

    def _serve(self, subscriber: _Subscriber, work: int) -> int:
        done = 0
        while subscriber.queue and done < work and not subscriber.client.session.congested:
            subscription, _ = subscriber.queue.popitem(last=False)
            done += subscription.work
            if not self._is_wanted(subscriber, subscription.request):
                continue
            if subscription.serve():
                subscriber.queue[subscription] = None
            elif not subscription.request.subscribes:
                subscriber.weight -= subscription.weight
        return done

    def _is_wanted(self, subscriber: _Subscriber, request: DataRequest) -> bool:
        """Not from the moment of an unsubscription or a logout, though closing takes longer."""
        return self._subscribers.get(request.client) is subscriber and (
            not request.subscribes or subscriber.requests.get(request.key) is request
        )

    def _queue(self, subscriber: _Subscriber, subscription: Subscription) -> None:
        subscriber.queue[subscription] = None
        self._busy[subscriber] = None
        self.state.wake_at(self._next_pass_ns)

    def _open(
        self, subscriber: _Subscriber, request: DataRequest, subscriptions: Iterable[Subscription]
    ) -> Iterator[int]:
        for count, subscription in enumerate(subscriptions, 1):
            if not self._is_wanted(subscriber, request):
                return
            self._queue(subscriber, subscription)
            if request.subscribes:
                request.opened.append(subscription)
            for topic in subscription.topics:
                self.by_topic.setdefault(topic, {})[subscription] = None
            if count % _AT_ONCE == 0:
                yield 2 * _AT_ONCE

    def _queue_stale(self, topics: list[Topic]) -> Iterator[int]:
        stale = (each for topic in topics for each in list(self.by_topic.get(topic, ())))
        for count, subscription in enumerate(stale, 1):
            subscriber = self._subscribers.get(subscription.request.client)
            if subscriber is not None and self._is_wanted(subscriber, subscription.request):
                subscription.is_stale = True
                self._queue(subscriber, subscription)
            if count % _AT_ONCE == 0:
                yield _AT_ONCE // 3
        self._is_queueing = False

    def _close(self, subscriber: _Subscriber, requests: Iterable[DataRequest]) -> Iterator[int]:
        for request in requests:
            while request.opened:
                subscription = request.opened.pop()
                subscriber.queue.pop(subscription, None)
                for topic in subscription.topics:
                    del self.by_topic[topic][subscription]
                    if not self.by_topic[topic]:
                        del self.by_topic[topic]
                if len(request.opened) % _AT_ONCE == 0:
                    yield _AT_ONCE // 2
