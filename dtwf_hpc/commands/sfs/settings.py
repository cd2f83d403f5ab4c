"""The settings of ``sfs``."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from dtwf_hpc.commands.shared_settings import (
    GENERATION,
    METHOD,
    SAMPLE_SIZE,
    check_sample_fits,
)
from dtwf_hpc.errors import InputError
from dtwf_hpc.results.request import AUTO, Request
from dtwf_hpc.settings import Choice, OneOf, Setting, WholeNumber, declare

if TYPE_CHECKING:
    from dtwf_hpc.api.plan import Plan
    from dtwf_hpc.commands.sfs.result import Spectrum


@dataclass(frozen=True, kw_only=True)
class SfsRequest(Request):
    """Compute the site frequency spectrum.

    \b
    Examples:
      dtwf-hpc sfs --model tennessen -n 1e6 -o tennessen.h5
      dtwf-hpc sfs --size 20000 -n 500 --theory hybrid --switch 5
    """

    quantity = "sfs"
    subject = "Site frequency spectrum"
    own_exports = (".fs",)

    sample_sizes: tuple[int] = declare(SAMPLE_SIZE)
    theory: str = declare(
        Setting(Choice(("dtwf", "coalescent", "hybrid")), "The model of ancestry.", default="dtwf")
    )
    switches: tuple[int, ...] = declare(
        Setting(
            OneOf(GENERATION),
            "The hybrid is the DTWF for T generations, and the coalescent beyond.",
            default=(),
            keyword="switch",
            metavar="T",
        )
    )
    method: str | None = declare(METHOD)  # None where only the coalescent is needed.
    max_count: int = declare(
        Setting(WholeNumber(1, 10**18), "Only the counts up to K. [default: n-1]", metavar="K")
    )

    def settled(self) -> Self:
        (n,) = self.sample_sizes
        if self.theory == "hybrid" and not self.switches:
            raise InputError(
                "--theory hybrid needs --switch: the generations that the DTWF covers."
            )
        if self.theory != "hybrid" and self.switches:
            raise InputError(
                "--switch belongs to the hybrid. Add --theory hybrid, or leave it out."
            )
        if self.theory == "coalescent" and self.method != AUTO:
            raise InputError(f"The coalescent has no {self.method} method. Leave --method out.")
        only_coalescent = self.theory == "coalescent" or self.switches == (0,)
        if not only_coalescent:
            check_sample_fits(n, self.demography, "Lower -n or use --theory coalescent.")
        return replace(
            self,
            max_count=min(self.max_count or n, n - 1),
            method=None if only_coalescent else self.method,
        )

    @classmethod
    def applicable(cls, keywords: dict[str, Any]) -> dict[str, Any]:
        if keywords.get("theory") != "hybrid":
            keywords.pop("switch", None)
        if keywords.get("theory") == "coalescent":
            keywords.pop("method", None)
        return keywords

    def how(self) -> list[str]:
        theory = [f"under the hybrid with switch {switch:,}" for switch in self.switches]
        method = [f"by the {self.method} method"] if self.method else []
        return (theory or super().how()) + method

    def plan(self) -> Plan:
        from dtwf_hpc.commands.sfs.plan import plan_spectrum

        return plan_spectrum(self)

    @classmethod
    def result_type(cls) -> type[Spectrum]:
        from dtwf_hpc.commands.sfs.result import Spectrum

        return Spectrum
