"""The margin on exercises that have yet to settle."""

from strikegate.clearing.margin.legs import MarginLine, PendingShares
from strikegate.clearing.margin.parameters import MarginParameters, has_wider_interval
from strikegate.clearing.state import ClearingState
from strikegate.model.numbers import ONE, Scaled, show, times
from strikegate.model.reference import OptionClass
from strikegate.state.parties import LiveAccount


class UnsettledExercises:
    """One account's, in one currency. Cash due in is set off against cash due out."""

    def __init__(
        self,
        parameters: MarginParameters,
        clearing_state: ClearingState,
        account: LiveAccount,
        currency: str,
        traded_in: str,
    ) -> None:
        """Raises MissingPriceError."""
        self.parameters, self.account, self.currency = parameters, account, currency
        self._clearing_state, self._traded_in = clearing_state, traded_in
        self.lines: list[MarginLine] = []
        self.shares: list[tuple[str, str, PendingShares]] = []
        """With their rulebook and stock, to be margined beside the options on it."""
        self._add(clearing_state)

    def _add(self, clearing_state: ClearingState) -> None:
        due: Scaled = 0
        set_offs = {}
        for number, premium in clearing_state.set_offs.get(self.account.name, {}).items():
            if self._is_traded(clearing_state.exercises[number].option_class):
                set_offs[number] = premium
        for exercise, contracts in clearing_state.dues(self.account.name):
            spec, series = exercise.option_class, exercise.series
            if not self._is_traded(spec):
                continue
            if spec.settlement != "physical":
                cash = [flow.quantity for flow in exercise.flows if flow.kind == "currency"]
                due += sum(cash) * contracts
                continue
            amount = series.contract_size * (contracts if series.is_call else -contracts)
            if spec.rulebook in self.parameters.rates:
                shares = (series.contract_size // ONE * ONE) * (amount // series.contract_size)
                pending = PendingShares(series.symbol, shares, series.strike)
                self.shares.append((spec.rulebook, spec.underlying, pending))
            else:
                self._add_currency_delivery(
                    spec.code,
                    series.symbol,
                    series.strike,
                    amount,
                    set_offs.pop(exercise.number, 0),
                )
        due -= sum(set_offs.values())
        if due < 0:
            explanation = "cash to pay on settlement, less cash to receive"
            self.lines.append(
                MarginLine("pending payment", self._traded_in, due, "", -due, explanation)
            )

    def _is_traded(self, spec: OptionClass) -> bool:
        """An exercise keeps the currency that its class then had."""
        option_class = self.parameters.state.classes[spec.code]
        if option_class.converts_margin:
            into = self._clearing_state.margin_conversion(option_class)[0]
            return option_class.currency == self._traded_in and into == self.currency
        return spec.currency == self.currency == self._traded_in

    def _add_currency_delivery(
        self, code: str, symbol: str, strike: Scaled, amount: Scaled, premium: Scaled
    ) -> None:
        """Margin a currency delivery as H3.4 and H3.5 do shares, but at the class's range."""
        option_class = self.parameters.state.classes[code]
        spot = self.parameters.risk_price(option_class.spec.underlying)
        scan_range = times(
            spot,
            self.parameters.scan_parameters(
                option_class, has_wider_interval(self.account)
            ).delivery_range,
        )
        worst = spot - scan_range if amount > 0 else spot + scan_range
        self.lines.append(
            MarginLine(
                "pending receipt" if amount > 0 else "pending delivery",
                symbol,
                amount,
                "",
                max(0, times(strike - worst, amount) + premium),
                f"the loss against {show(strike)} if the rate moves to {show(worst)}"
                + (f", with {show(premium)} of premium to pay" if premium else ""),
            )
        )
