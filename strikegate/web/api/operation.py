"""Turns a typed function into an API operation, described by its annotations and docstring."""

import inspect
from collections.abc import Awaitable, Callable
from decimal import Decimal
from functools import cached_property, partial
from typing import Any, Literal, TypeVar, get_type_hints

import msgspec
import msgspec.inspect

from strikegate.config.http import Role
from strikegate.errors import InputError, JournalError
from strikegate.model.house_limits import OPERATOR, PARTICIPANT, Layer
from strikegate.model.reasons import Unready
from strikegate.monitoring.monitor import Monitor
from strikegate.monitoring.pacing import Pacer
from strikegate.state.waits import Wait
from strikegate.web.api.errors import explained
from strikegate.web.api.spelling import FieldSpelling, LiveLookup
from strikegate.web.api.values import Request, decode_exact
from strikegate.web.keyring import Caller, Keyring

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

PREFIX = "/api/v1/"
MAX_BODY_BYTES = 64 * 1024

_UNDESCRIBED = ("password_hash", "hash")
_ANY_JSON = msgspec.json.Decoder(float_hook=Decimal)
_EXACT_JSON = msgspec.json.Encoder(decimal_format="number")

encode = msgspec.json.Encoder(enc_hook=str).encode


class Call:
    """The context of one call: the serving gateway and the caller. Raises if not serving."""

    def __init__(
        self, monitor: Monitor, keyring: Keyring, caller: Caller, description: str = ""
    ) -> None:
        service = monitor.server.service
        if (reason := monitor.server.not_serving()) or service is None:
            raise JournalError(f"this gateway is not serving: {reason}")
        self.monitor = monitor
        self.service = service
        self.manager = service.manager
        self.state = service.state
        self.lookup = LiveLookup(service.state)
        self.clearing = service.gateway.core.clearing
        self.keyring = keyring
        self.operator = caller.name
        self.participant = caller.participant
        """Whose business alone the caller may see and change; None for all. See `scopes`."""
        self.layer: Layer = OPERATOR if caller.participant is None else PARTICIPANT
        """The layer of limits, blocks and kill switches in which the caller acts."""
        self.description = description

    def owns_account(self, name: str) -> bool:
        account = self.state.accounts.get(name)
        return self.participant in (None, account.participant.name if account else None)

    def owns_session(self, name: str) -> bool:
        session = self.service.runner.sessions.get(name)
        return self.participant in (None, session.settings.participant if session else None)

    def owns_holder(self, name: str) -> bool:
        """A holder that also has accounts elsewhere is not a participant's to see."""
        holder = self.state.holders.get(name)
        return self.participant is None or (
            holder is not None
            and all(each.participant.name == self.participant for each in holder.accounts)
        )

    async def act(self, action: Callable[[], Result]) -> Result:
        """Run a change, journaled under the operator's name, and return once it is durable."""
        return await self.service.act(self.operator, self.description, action)

    async def wait_for(
        self,
        perform: Callable[[Callable[[], Result]], Awaitable[Result]],
        action: Callable[[], Result],
    ) -> Result:
        """`perform` an action that may need a long figure before it changes anything."""
        wait, pacer = Wait(self.state), Pacer()

        def attempt() -> Result:
            result = wait.attempt(action)
            wait.end()  # The account's orders need not wait for the disk as well.
            return result

        try:
            while True:
                try:
                    return await perform(attempt)
                except Unready as unready:
                    steps = unready.steps
                for _ in steps:
                    await pacer.yield_if_due()
        finally:
            wait.end()


class Operation:
    """One operation of the API, made from a function.

    The function takes a `Call`, or a `Monitor` if a standby can answer too, and then a request. A
    plain function runs in one go. A coroutine paces itself, and makes changes through `Call.act`.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        group: str,
        method: Literal["GET", "POST"],
        role: Role,
        changes: bool,
        max_body_bytes: int,
    ) -> None:
        self.name = function.__name__.strip("_").replace("_", "-")
        self.path = PREFIX + self.name
        self.group = group
        self.method = method
        self.role = role
        self.changes = changes
        self.max_body_bytes = max_body_bytes
        self.description = inspect.getdoc(function) or ""
        self.summary = self.description.partition("\n")[0]
        hints = get_type_hints(function, include_extras=True)
        subject, self.request_type, answer = hints.values()
        # An answer that is streamed is annotated with the shape that its bytes have.
        self.answer_type = getattr(answer, "__metadata__", [answer])[0]
        self._on_standby = subject is Monitor
        self._function = function
        self.participant_view: Callable[..., Any] | None = None
        self._decoder = msgspec.json.Decoder(
            self.request_type, dec_hook=decode_exact, float_hook=Decimal
        )

    @cached_property
    def fields(self) -> dict[str, msgspec.inspect.Field]:
        """The request's fields, by the names that callers use."""
        shape = msgspec.inspect.type_info(self.request_type)
        assert isinstance(shape, msgspec.inspect.StructType)
        return {field.encode_name: field for field in shape.fields}

    @cached_property
    def _spelling(self) -> FieldSpelling:
        return FieldSpelling(self.fields)

    def _respelt(self, body: bytes) -> bytes:
        given = _ANY_JSON.decode(body) if self._spelling.readers else None
        if not isinstance(given, dict) or (words := self._spelling.rewritten(given)) == given:
            return body
        return _EXACT_JSON.encode(words)

    def from_json(self, body: bytes) -> Request:
        """Decode a request from a JSON body, or raise InputError."""
        try:
            asked: Request = self._decoder.decode(self._respelt(body or b"{}"))
        except msgspec.ValidationError as error:
            raise explained(error, self.fields) from None
        except (ValueError, ArithmeticError, RecursionError, msgspec.DecodeError) as error:
            raise InputError(f"the body is not usable JSON: {error}") from None
        return asked

    def from_words(self, words: dict[str, Any]) -> Request:
        """Decode a request from a query string or a command line, where everything is text."""
        try:
            asked: Request = msgspec.convert(
                self._spelling.rewritten(words),
                self.request_type,
                strict=False,
                dec_hook=decode_exact,
            )
        except (msgspec.ValidationError, UnicodeError) as error:
            raise explained(error, self.fields) from None
        return asked

    def describe(self, asked: Request) -> str:
        """The request as the journal records it.

        Never change the wording: a repeated posting is recognised by comparing this text.
        """
        fields = msgspec.to_builtins(asked, enc_hook=str)
        given = [f"{name}={_word(fields[name])}" for name in fields if name not in _UNDESCRIBED]
        return " ".join([self.name, *given])

    async def run(self, monitor: Monitor, keyring: Keyring, caller: Caller, asked: Request) -> Any:
        """Call the function, and return its answer."""
        if self._on_standby and caller.participant is None:
            answer = self._function(monitor, asked)
            if (service := monitor.server.service) and not monitor.server.unready():
                await service.runner.durable()
            return answer
        call = Call(monitor, keyring, caller, "")
        asked = call.lookup.as_listed(asked)
        call.description = self.describe(asked) if self.changes else ""
        try:
            return await self._perform(call, asked)
        except InputError as error:
            raise call.lookup.advised(error) from None

    async def _perform(self, call: Call, asked: Request) -> Any:
        function = self._function
        if self._on_standby:
            assert self.participant_view is not None, "a monitor shows everybody's business"
            function = self.participant_view
        if inspect.iscoroutinefunction(function):
            return await function(call, asked)
        perform = call.act if self.changes else partial(call.service.ask, name=self.name)
        return await perform(lambda: function(call, asked))


class OperationGroup:
    """The operations under one heading. Its methods are decorators that add one."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.operations: list[Operation] = []

    def read(self, function: Function) -> Function:
        """Add a read: a GET that a viewer may send."""
        return self._add(function, "GET", "viewer", False)

    def participant_view(self, function: Function) -> Function:
        """Give the last operation, which takes a `Monitor`, a form for a participant's token."""
        self.operations[-1].participant_view = function
        return function

    def listing(self, function: Function) -> Function:
        """Add a read that only an operator may send."""
        return self._add(function, "GET", "operator", False)

    def question(self, function: Function) -> Function:
        """Add a read whose request is a POST's body."""
        return self._add(function, "POST", "viewer", False)

    def rehearsal(self, function: Function) -> Function:
        """Add a read that is about a change, and so is a POST that needs an operator."""
        return self._add(function, "POST", "operator", False)

    def comparison(self, function: Function) -> Function:
        """Add a read whose request is a whole table, which only an operator may send."""
        return self._add(function, "POST", "operator", False, 256 * MAX_BODY_BYTES)

    def change(self, function: Function) -> Function:
        """Add a change: a POST that needs an operator and is journaled."""
        return self._add(function, "POST", "operator", True)

    def _add(
        self,
        function: Function,
        method: Literal["GET", "POST"],
        role: Role,
        changes: bool,
        max_body_bytes: int = MAX_BODY_BYTES,
    ) -> Function:
        self.operations.append(
            Operation(function, self.title, method, role, changes, max_body_bytes)
        )
        return function


def _word(value: Any) -> str:
    plain = isinstance(value, str) and value.isprintable() and " " not in value
    return value if plain else encode(value).decode()
