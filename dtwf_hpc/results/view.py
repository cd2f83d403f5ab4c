"""How ``show`` and ``export`` may be asked to present a result."""

from dataclasses import dataclass

from dtwf_hpc.settings import Setting, Switch, Unread, declare, flag_of, settings_of


@dataclass(frozen=True, kw_only=True)
class View:
    """Each kind of result names the ones that it takes, and checks their values."""

    frequency: float | None = declare(
        Setting(Unread("number"), "Give the share of sites up to this frequency. [default: 1e-4]")
    )
    fold: bool = declare(
        Setting(Switch(), "Fold the spectrum onto the minor allele.", default=False)
    )
    theta: float | None = declare(
        Setting(Unread("number"), "Give expected sites, for this 4 N mu of the region.")
    )
    mutation_rate: float | None = declare(
        Setting(
            Unread("number"),
            "Give expected sites, or pick one rate of a sites table",
            units="per base per generation",
        )
    )
    length: float | None = declare(
        Setting(Unread("number"), "Bases in the region. A spectrum also needs --mutation-rate.")
    )

    @property
    def scale(self) -> dict[str, float]:
        """The given ones of theta, mutation_rate and length."""
        given = {"theta": self.theta, "mutation_rate": self.mutation_rate, "length": self.length}
        return {name: value for name, value in given.items() if value is not None}

    def describe_scale(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.scale.items())

    def flags_besides(self, taken: tuple[str, ...]) -> list[str]:
        """The flags that were given, and are not among the ``taken`` settings."""
        return [
            flag_of(name)
            for name, setting in settings_of(self).items()
            if name not in taken and getattr(self, name) != setting.default
        ]
