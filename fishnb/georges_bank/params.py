"""The numbers that drive the web and turn its production into yields."""

from dataclasses import dataclass
from typing import Any

from fishnb import params
from fishnb.params import field


@dataclass(frozen=True)
class Params:
    """The paper's values. The web's own flows are in `georges_bank.web()`."""

    nitrate_input: float = field(127.0, "gC/m²/yr", "new nutrient", "(0, inf)", symbol="G₁")
    area: float = field(43_000.0, "km²", "area of the Bank", "(0, inf)", symbol="A")
    carbon_fraction: float = field(0.114, "1", "carbon per wet weight", "(0, 1]", symbol="C/B")
    piscivore_turnover: float = field(
        0.41, "1/yr", "production per biomass", "(0, inf)", symbol="P/B"
    )
    benthivore_turnover: float = field(
        0.39, "1/yr", "production per biomass", "(0, inf)", symbol="P/B"
    )
    cod_share: float = field(0.71, "1", "cod's share of the piscivores", "(0, 1]", symbol="F")
    haddock_share: float = field(
        0.74, "1", "haddock's share of the benthivores", "(0, 1]", symbol="F"
    )

    def __post_init__(self) -> None:
        params.validate(self)

    def replace(self, **changes: Any) -> "Params":
        return params.replace(self, changes)

    _repr_html_ = params.html
