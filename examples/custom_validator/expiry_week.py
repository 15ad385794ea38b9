"""A house rule of one's own.

pip install ./examples/custom_validator

and in gateway.toml, under [gateway]:  validators = ["expiry-week"]
"""

from strikegate import OrderView


def no_new_shorts(order: OrderView) -> str | None:
    days_left = (order.expiry - order.trading_day).days
    if order.side == "sell" and order.quantity > order.position and days_left < 7:
        return f"no new short positions with {days_left} days to expiry"
    return None
