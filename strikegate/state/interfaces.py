"""The base classes by which a feature joins the core, so that the core need not import it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from mypy_extensions import mypyc_attr

from strikegate.model.events import CombinationFilled, Event, Filled, PricesSet, Refused
from strikegate.model.history import History
from strikegate.model.numbers import Scaled
from strikegate.model.reference import Holding
from strikegate.model.table_edits import TableEdits

if TYPE_CHECKING:
    from strikegate.state.combinations import CombinationOrder
    from strikegate.state.instruments import LiveClass, LiveSeries
    from strikegate.state.orders import Order
    from strikegate.state.package import Package
    from strikegate.state.parties import LiveAccount, LiveParticipant
    from strikegate.state.positions import Funds, Position

Appliers = dict[type[Event], Callable[[Any], object]]


@mypyc_attr(allow_interpreted_subclasses=True)
class Component:
    """A feature that keeps state of its own, changed only by its own events, and has timers.

    A reload of the tables keeps every account, series and order object that is still listed, and
    gives it new terms. A component works out again in `reloaded` what it has derived from those.
    """

    def appliers(self) -> Appliers:
        """The function that applies each of its events."""
        return {}

    def snapshot_events(self) -> Iterable[Event | History[Event]]:
        """Events that rebuild the component from nothing, once the core state is back.

        What grows all day and never changes goes in a `History`, and is then written only once.
        """
        return ()

    def reload_conflicts(self, edits: TableEdits) -> list[str]:
        """Why the new tables must be refused: what of this component's they would orphan."""
        return []

    def reloaded(self, edits: TableEdits) -> None:
        """The tables were loaded. It must not go through the orders, which would stall trading."""

    def accounts_adopted(self, names: list[str]) -> None:
        """These are new, or have new limits. A reload's `edits.accounts` leaves them out."""

    def advance(self) -> None:
        """Do what is due by `state.now_ns`, and ask again with `state.wake_at` for what is not.

        Runs at start and whenever anything is due, but never during recovery.
        """


@mypyc_attr(allow_interpreted_subclasses=True)
class ClearingHooks:
    """What the order path needs of clearing. The hooks run in recovery too.

    While a request is judged, those that go through an account's positions may raise `Unready`.
    """

    def fees(self, option_class: LiveClass, maker: LiveParticipant | None) -> tuple[Scaled, Scaled]:
        """For one contract, and for one in a cabinet trade. `maker` owns a market-maker account."""
        raise NotImplementedError

    def margin(self, position: Position, worst_buy_qty: int, worst_sell_qty: int) -> Scaled:
        """The worst-case margin of the position's account, in the currency of `margin_funds`.

        The two quantities stand in for the position's own; the position may
        not be attached to its account yet. For a portfolio too large to pair in one step it may be
        an upper bound. Raises MissingPriceError.
        """
        raise NotImplementedError

    def package_margin(self, package: Package, filled: bool) -> Scaled:
        """As `margin`, once every leg has filled, or else if none does."""
        raise NotImplementedError

    def margin_funds(self, position: Position) -> Funds:
        """The funds that the position's margin falls on."""
        raise NotImplementedError

    def funds_margin(self, funds: Funds) -> Scaled:
        """The worst-case margin that falls on these funds now. Raises MissingPriceError."""
        raise NotImplementedError

    def order_loss(self, position: Position, quantity: int, premium: Scaled) -> Scaled:
        """What a futures-style purchase, or a sale if negative, would lose against the mark.

        It is in the currency of `margin_funds`. Raises MissingPriceError.
        """
        raise NotImplementedError

    def frees_margin(self, position: Position, before: int, after: int, amount: Scaled) -> bool:
        """Whether closing `after` contracts is sure to free `amount` more than closing `before`.

        They are bought, or sold if negative.
        """
        raise NotImplementedError

    def adds_no_margin(self, position: Position, worst_buy_qty: int, worst_sell_qty: int) -> bool:
        """Whether `margin` with these quantities is sure to be no more than with its own."""
        raise NotImplementedError

    def bounds_taken(self) -> int:
        """A count that rises whenever one of these hooks takes a bound for an exact margin."""
        raise NotImplementedError

    def watch(self, series: LiveSeries) -> None:
        """Make `series.margin_upper_bound` true, and keep it so while prices stay in range."""

    def refresh_bounds(self, account: LiveAccount) -> None:
        """Bring the account's bounds on margin up to `state.bounds_version`.

        If the request has waited for that, they are as of when it began to.
        """

    def series_repriced(self, series: LiveSeries, price: Scaled | None) -> None:
        """The series has a new trusted price or, with None, its mark has changed some other way."""

    def underlying_repriced(self, root: str) -> None:
        """This underlying, or a future on it, has a new price."""

    def forwards_changed(self, root: str) -> None:
        """The forwards on this underlying have changed other than by a move in a price."""

    def on_filled(self, order: Order, fill: Filled) -> None:
        """The account's position and cash have moved; book the other side of the entries."""

    def holding_added(self, holding: Holding) -> None:
        """An opening balance has been given to an account."""


@mypyc_attr(allow_interpreted_subclasses=True)
class MarkHooks:
    """The marks, which `prices.marks` keeps. The hooks run in recovery too."""

    def mark(self, series: LiveSeries) -> Scaled | None:
        """The price at which risk takes the series; None if there is nothing to go on."""
        raise NotImplementedError

    def mark_at(self, series: LiveSeries, at_ns: int) -> Scaled | None:
        """The mark at today's prices, with the time to expiry that there was at `at_ns`."""
        raise NotImplementedError

    def source(self, series: LiveSeries) -> tuple[str, int]:
        raise NotImplementedError

    def forward(self, series: LiveSeries) -> Scaled:
        """The forward of the series' month, or 0."""
        raise NotImplementedError

    def underlying_price(self, code: str) -> Scaled:
        """An underlying's or a future's price for risk, or 0."""
        raise NotImplementedError

    def volatility(self, series: LiveSeries) -> float | None:
        """For deltas and scenarios: the given one, or else the mark's before today's trades."""
        raise NotImplementedError

    def delta(self, series: LiveSeries) -> Scaled | None:
        """The given delta or, where a position limit goes by delta, Black-76's."""
        raise NotImplementedError

    def any_delta(self, series: LiveSeries) -> Scaled | None:
        """The given delta or Black-76's, in any class."""
        raise NotImplementedError

    def count_delta(self, series: LiveSeries) -> None:
        """Set `series.delta` and `series.delta_slack`, for its positions to be counted by."""
        raise NotImplementedError

    def ensure_slack(self, series: LiveSeries) -> None:
        """`count_delta`, unless the last count still holds within its slack."""
        raise NotImplementedError

    def slack_version(self) -> int:
        """A count that rises when the slacks that were counted no longer hold."""
        raise NotImplementedError

    def headroom(self, series: LiveSeries, highest_forward: Scaled) -> Scaled | None:
        raise NotImplementedError

    def hold_prices(self) -> Callable[[], None]:
        """Return a function that swaps the underlyings' prices of now with those of when it runs.

        Call it twice, round a calculation that records nothing.
        """
        raise NotImplementedError

    def on_prices(self, event: PricesSet) -> None:
        """Called before the series and underlyings take the new figures."""

    def on_tick(self, series: LiveSeries, price: Scaled) -> None:
        """As `on_prices`, for one price of the feed's."""

    def on_trade(self, series: LiveSeries, price: Scaled) -> None:
        pass

    def on_quote(self, series: LiveSeries, bid: Scaled, ask: Scaled) -> None:
        """A market maker has quoted both sides within a spread that binds it."""

    def on_bust(self, series: LiveSeries, price: Scaled) -> None:
        pass

    def on_delisted(self, series: LiveSeries) -> None:
        pass

    def forget_unlisted(self, symbols: list[str]) -> None:
        """A load of the tables has changed or dropped these series."""


@mypyc_attr(allow_interpreted_subclasses=True)
class EventListener:
    """Hears of each event once it is applied; never during recovery.

    A listener records no event itself, since a match may be half done. One that must act calls
    `state.wake_at(state.now_ns)` and does so in `Component.advance`, before the next request.
    """

    def on_accepted(self, order: Order) -> None:
        pass

    def on_amended(self, order: Order, orig_cl_ord_id: str) -> None:
        pass

    def on_ended(self, order: Order, cl_ord_id: str, cause: str) -> None:
        """`cl_ord_id` is that of the cancel request, or blank."""

    def on_filled(self, order: Order, fill: Filled) -> None:
        pass

    def on_combination_filled(self, order: CombinationOrder, fill: CombinationFilled) -> None:
        """`on_filled` has been told of each leg."""

    def on_quoted(self, position: Position) -> None:
        pass

    def on_refused(self, refused: Refused) -> None:
        pass

    def on_prices(self, event: PricesSet) -> None:
        """Not for a tick, which is the feed's price, bid or offer for one series and no more."""

    def on_event(self, event: Event) -> None:
        """Any event that has no method above."""
