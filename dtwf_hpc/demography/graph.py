"""A history with gene flow: the sampled deme, and every deme that its lineages can reach."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from dtwf_hpc.demography.history import Demography, Epoch
from dtwf_hpc.errors import InputError
from dtwf_hpc.text.messages import excerpt, listing

if TYPE_CHECKING:
    from demes import Graph


class Deme(NamedTuple):
    """A deme's sizes, from the first time that a lineage can be in it back to its start."""

    name: str
    epochs: tuple[Epoch, ...]


class Migration(NamedTuple):
    """In generations recent_time < t <= ancient_time, ``source`` has this share of the parents of
    the children of ``dest``. Demes are given by their place in `DemeGraph.demes`."""

    source: int
    dest: int
    rate: float
    recent_time: float
    ancient_time: float


class Event(NamedTuple):
    """A pulse, a split or an admixture: at ``time``, lineages go back from ``dest`` to ``sources``.

    They do so with the chances ``shares``, which add up to 1. A pulse lists ``dest`` as a source.
    """

    time: float
    dest: int
    sources: tuple[int, ...]
    shares: tuple[float, ...]


@dataclass(frozen=True, repr=False, kw_only=True)
class DemeGraph(Demography):
    """One deme of a Demes graph, into whose line gene flow enters.

    Times are generations before the sample was taken, and sizes are haploid. ``epochs`` follow the
    sampled deme's largest ancestors: they give the present and the ancestral size, and are *not*
    a history to compute with. So only a request that ``takes_gene_flow`` accepts this class.

    Attributes:
        demes: Those that the sample's lineages can reach. The sampled deme comes first.
        migrations: Those that its lineages can follow.
        events: The same for pulses, splits and admixtures, in the order that lineages meet them.
        gene_flow: What enters the sampled line, in words.
        is_admixed: Whether a deme of that line has several ancestors.
        graph: The whole model, as it was given.
        ploidy, sampling_time: Genomes per individual, and the sample's age in the graph's units.
    """

    demes: tuple[Deme, ...]
    migrations: tuple[Migration, ...]
    events: tuple[Event, ...]
    gene_flow: str = field(compare=False)
    is_admixed: bool = field(compare=False)
    graph: Graph = field(compare=False)
    ploidy: int = field(compare=False)
    sampling_time: float = field(compare=False)

    @property
    def deme(self) -> str:
        """The name of the sampled deme."""
        return self.demes[0].name

    def refusal(self, asked: str) -> InputError:
        """The error for something that needs one isolated population."""
        return gene_flow_refusal(self.deme, self.gene_flow, asked, self.is_admixed)

    def __repr__(self) -> str:
        return (
            f"<DemeGraph {self.name!r}: deme {self.deme}, {self.present_size:,} genomes at "
            f"present, with gene flow among {listing([deme.name for deme in self.demes], most=10)}>"
        )


def gene_flow_refusal(deme: str, gene_flow: str, asked: str, is_admixed: bool) -> InputError:
    fix = (
        "--ignore-gene-flow can't undo an admixture. Choose another --deme."
        if is_admixed
        else "Add --ignore-gene-flow to drop the gene flow."
    )
    return InputError(
        f"Gene flow enters the line of deme {excerpt(deme)}: {gene_flow}. {asked} needs one "
        f"isolated population; only the neutral DTWF spectrum of sfs takes gene flow. {fix}"
    )
