"""Acts on many orders at once."""

from collections.abc import Iterable

from strikegate.market.commands import Selection
from strikegate.state.listings import LiveSeries
from strikegate.state.orders import Order
from strikegate.trading.desk import Desk


def select(orders: Iterable[Order], selection: Selection) -> list[Order]:
    """Oldest first."""
    chosen = [order for order in orders if _matches(order, selection)]
    return sorted(chosen, key=lambda order: order.order_id)


def cancel_all(desk: Desk, orders: Iterable[Order], cause: str) -> int:
    """Returns how many the back end took."""
    return sum(desk.back_end.cancel(order, "", cause) is None for order in list(orders))


def cancel_outside_band(desk: Desk, series: LiveSeries) -> None:
    centre, fluctuation = series.band_centre(), series.option_class.max_fluctuation
    if centre is None or fluctuation is None:
        return
    text = series.option_class.show
    cancel_all(
        desk,
        [order for order in series.book.orders() if abs(order.price - centre) > fluctuation],
        f"MAX_FLUCTUATION: the band has moved to {text(centre)} +/- {text(fluctuation)}",
    )


def _matches(order: Order, selection: Selection) -> bool:
    series = order.position.series
    terms = series.option_class.terms
    return (
        selection.account in ("", order.position.account.name)
        and selection.symbol in ("", series.symbol, terms.code)
        and selection.underlying in ("", terms.underlying, series.underlying.code)
        and selection.is_buy in (None, order.is_buy)
    )
