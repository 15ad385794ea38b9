"""The fields of well-formed requests. `_59="3"` sets a tag, and `_59=None` drops it."""

NOW = "20270301-02:00:00.000"
SERIES = "HKZ50.00F7"
SIDES = {"buy": "1", "sell": "2"}


def _with(fields, tags):
    fields = fields | {int(name[1:]): value for name, value in tags.items()}
    return {tag: value for tag, value in fields.items() if value is not None}


def order(
    cl_ord_id, side="buy", quantity=10, price="5.00", symbol=SERIES, account="ALPHA-HOUSE", **tags
):
    fields = {1: account, 11: cl_ord_id, 21: "1", 38: quantity, 40: "2", 44: price}
    return _with(fields | {54: SIDES[side], 55: symbol, 60: NOW}, tags)


def amendment(cl_ord_id, orig, *terms, **tags):
    return order(cl_ord_id, *terms, **tags) | {41: orig}


def cancel(cl_ord_id, orig, side="buy", symbol=SERIES, **tags):
    return _with({11: cl_ord_id, 41: orig, 54: SIDES[side], 55: symbol, 60: NOW}, tags)


def quote(quote_id, bid="4.95", ask="5.05", size=30, symbol=SERIES, account="MAKER-1", **tags):
    fields = {1: account, 55: symbol, 117: quote_id, 132: bid, 133: ask}
    return _with(fields | {134: bid and size, 135: ask and size}, tags)


def pick(message, *tags):
    return tuple(message.get(tag) for tag in tags)
