"""Reads a venue's ExecutionReport into FIX 4.4's values, whichever version it came in."""

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Fields, Message
from strikegate.gateway.fields import read_name, read_number
from strikegate.model.numbers import ONE, Scaled

# ExecType(150); all but the last five are also values of OrdStatus(39).
NEW = "0"
DONE_FOR_DAY = "3"
CANCELLED = "4"
REPLACED = "5"
PENDING_CANCEL = "6"
STOPPED = "7"
REJECTED = "8"
SUSPENDED = "9"
PENDING_NEW = "A"
EXPIRED = "C"
PENDING_REPLACE = "E"
RESTATED = "D"
TRADE = "F"
CORRECTION = "G"
BUST = "H"
STATUS = "I"

UNDOING = (CORRECTION, BUST)
PARTIALLY_FILLED = "1"
FILLED = "2"
OVER = (FILLED, CANCELLED, REJECTED, EXPIRED)
WORKING = (NEW, PARTIALLY_FILLED, REPLACED, PENDING_CANCEL, PENDING_REPLACE)

_NO_TRADE = frozenset("03456789ABCDEGHIJKL")
# By Side(54): buy and buy minus; sell, sell plus, sell short and sell short exempt.
_IS_BUY = {"1": True, "3": True, "2": False, "4": False, "5": False, "6": False}
_BY_TRANS_TYPE = {"1": BUST, "2": CORRECTION, "3": STATUS}  # FIX 4.2's ExecTransType(20)
_READ_ONCE = frozenset(
    {
        tags.AVG_PX,
        tags.CL_ORD_ID,
        tags.CUM_QTY,
        tags.EXEC_ID,
        tags.EXEC_REF_ID,
        tags.EXEC_TRANS_TYPE,
        tags.LAST_PX,
        tags.LAST_QTY,
        tags.ORD_STATUS,
        tags.ORIG_CL_ORD_ID,
        tags.EXEC_TYPE,
        tags.SIDE,
        tags.SYMBOL,
    }
)


class VenueReport:
    """The fields of an ExecutionReport, as far as they can be read. An empty one counts as absent.

    `flaw` says why the report cannot be acted on, if so. With `stray`, a message whose type is not
    a fill's is read as one, to be held in suspense. With `net`, it is of a whole combination,
    whose prices may be zero or negative.
    """

    def __init__(self, message: Message, *, stray: bool = False, net: bool = False) -> None:
        self.is_stray = stray
        self._is_net = net
        self.message = message
        self.flaw = ""
        fields = self.fields = self._usable_fields()
        kind = TRADE if stray else _BY_TRANS_TYPE.get(fields.get(tags.EXEC_TRANS_TYPE, ""))
        kind = kind or self._name(tags.EXEC_TYPE)
        if kind not in _NO_TRADE and kind not in (TRADE, PARTIALLY_FILLED, FILLED):
            self._note(FieldError(tags.EXEC_TYPE, errors.VALUE_INCORRECT))
            # Whatever it is, it is not passed over if it speaks of contracts traded.
            kind = TRADE if has_last_qty(message) else ""
        self.kind = TRADE if kind in (PARTIALLY_FILLED, FILLED) else kind
        self.status = fields.get(tags.ORD_STATUS, "")
        self.venue_id = fields.get(tags.CL_ORD_ID, "")
        order_id = fields.get(tags.ORDER_ID, "")
        self.venue_order_id = "" if order_id == "NONE" or len(order_id) > 128 else order_id
        self.is_buy = side_of(fields)
        self.cum = self._contracts(tags.CUM_QTY) if tags.CUM_QTY in fields else None
        self.exec_id = self.refers_to = ""
        self.last: tuple[int | None, Scaled | None] = 0, 0
        """LastQty and LastPx; None for one that cannot be read."""
        if self.kind in (TRADE, CORRECTION, BUST, RESTATED):
            is_capture = message.msg_type == "AE" and tags.EXEC_ID not in fields
            self.exec_id = self._name(tags.TRADE_REPORT_ID if is_capture else tags.EXEC_ID)
        if self.kind in UNDOING:
            self.refers_to = self._name(tags.EXEC_REF_ID)
        if self.kind in (TRADE, CORRECTION):
            self.last = self._contracts(tags.LAST_QTY), self._number(tags.LAST_PX)
        self.last_quantity, self.last_price = self.last[0] or 0, self.last[1] or 0
        # Read these leniently, so that an error in a field that a fill does not need cannot stop
        # it from being booked.
        self.price = _positive(fields, tags.PRICE)
        self.quantity = (_positive(fields, tags.ORDER_QTY) or 0) // ONE or None
        self.leaves = (_positive(fields, tags.LEAVES_QTY) or 0) // ONE
        self.average = _positive(fields, tags.AVG_PX)

    @property
    def text(self) -> str:
        return text_of(self.message)

    @property
    def has_uncounted_last_qty(self) -> bool:
        """Whether it gives a LastQty that its CumQty is too small to include."""
        if not has_last_qty(self.message):
            return False
        return (self.cum or 0) * ONE < (_positive(self.fields, tags.LAST_QTY) or 1)

    @property
    def is_marked(self) -> bool:
        """Whether the venue says that it may have sent this before."""
        return self.message.poss_dup or self.message.poss_resend

    def _usable_fields(self) -> Fields:
        """The fields that have a value. A tag that matters and has two values has none."""
        message = self.message
        if not message.repeats and message.field_errors is None:
            return message.fields
        fields: dict[int, str] = {}
        in_doubt = {
            tag: None
            for tag, value in message.pairs()
            if value and fields.setdefault(tag, value) != value and tag in _READ_ONCE
        }
        for tag in in_doubt:
            self._note(FieldError(tag, errors.TAG_REPEATED))
            del fields[tag]
        return fields

    def _note(self, error: FieldError) -> None:
        self.flaw = self.flaw or str(error)

    def _name(self, tag: int) -> str:
        try:
            return read_name(tag, self.fields.get(tag))
        except FieldError as error:
            self._note(error)
            return ""

    def _number(self, tag: int) -> Scaled | None:
        try:
            number = read_number(tag, self.fields.get(tag))
        except FieldError as error:
            self._note(error)
            return None
        if number < 0 and not (self._is_net and tag == tags.LAST_PX):
            self._note(FieldError(tag, errors.VALUE_INCORRECT, "It is negative"))
            return None
        return number

    def _contracts(self, tag: int) -> int | None:
        number = self._number(tag)
        if number is not None and number % ONE:
            self._note(FieldError(tag, errors.VALUE_INCORRECT, "Not a whole number of contracts"))
            return None
        return None if number is None else number // ONE


def has_last_qty(message: Message) -> bool:
    return bool(message.fields.get(tags.LAST_QTY, "").strip("0."))


def side_of(fields: Fields) -> bool | None:
    """Whether Side(54) is a purchase, or None if it is neither that nor a sale."""
    return _IS_BUY.get(fields.get(tags.SIDE, ""))


def text_of(message: Message) -> str:
    """The venue's Text(58), cut to 400 characters."""
    return message.fields.get(tags.TEXT, "")[:400] or "the venue gave no reason"


def _positive(fields: Fields, tag: int) -> Scaled | None:
    try:
        price = read_number(tag, fields[tag]) if tag in fields else 0
    except FieldError:
        return None
    return price if price > 0 else None
