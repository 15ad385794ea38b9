"""Each series' mark and risk array, read once for figures that are worked out over time."""

from strikegate.clearing.margin.parameters import MarginParameters
from strikegate.clearing.margin.risk_arrays import RiskArray
from strikegate.clearing.margin.span_arrays import FiledArray
from strikegate.model.numbers import Scaled
from strikegate.state.instruments import LiveSeries


class LegPrices:
    """For one account. Two figures that share these differ only by what is held."""

    def __init__(self, parameters: MarginParameters) -> None:
        self.parameters = parameters
        self._marks: dict[LiveSeries, Scaled] = {}
        self._arrays: dict[LiveSeries, RiskArray] = {}

    def mark(self, series: LiveSeries) -> Scaled:
        """Raises MissingPriceError."""
        mark = self._marks.get(series)
        if mark is None:
            mark = self._marks[series] = self.parameters.mark(series)
        return mark

    def can_scan(self, series: LiveSeries) -> bool:
        return series in self._arrays or self.parameters.can_scan(series)

    def array(self, series: LiveSeries, is_wider: bool) -> RiskArray:
        array = self._arrays.get(series)
        if array is None:
            array = self._arrays[series] = self.parameters.risk_array(series, is_wider)
        return array

    def filed_array(self, series: LiveSeries, filed: FiledArray) -> RiskArray:
        array = self._arrays.get(series)
        if array is None:
            array = self._arrays[series] = self.parameters.filed_array(series, filed)
        return array
