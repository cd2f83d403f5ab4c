"""The settings that choose a model. `resolve_model` checks them as it reads it."""

from dtwf_hpc.settings import Number, Setting, Switch, Unread

READING_INPUTS = {
    "size": Setting(
        Unread("number"),
        "In place of --model: a constant population of this many haploid genomes, which is twice "
        "the number of diploids. It doesn't rescale a model or a table.",
    ),
    "deme": Setting(
        Unread("text"),
        "The population to sample, where a model or a file has several.",
        metavar="NAME",
    ),
    "ploidy": Setting(
        Unread("number"),
        "Genomes per individual; a model's sizes are multiplied by it. [default: 2 for Demes; "
        "1 for a table, but required if its sizes are headed Ne or individuals]",
    ),
    "ignore_gene_flow": Setting(Switch(), "Drop a model's migration and pulses.", default=False),
}
# Only a conversion takes these. Elsewhere --mutation-rate belongs to the computation.
UNIT_INPUTS = {
    "mutation_rate": Setting(
        Number(0, 1, above=True),
        "Mutations per site and generation, to convert the output of MSMC or PSMC.",
        metavar="U",
    ),
    "generation_time": Setting(
        Number(0, above=True),
        "Years per generation, to convert a table in years or the output of SMC++. "
        "For SMC++, 1 says that x counts generations.",
        metavar="G",
    ),
}
MODEL_INPUTS = {
    "model": Setting(
        Unread("model"),
        "A preset, a file (Demes, a table, or an inference tool's output), or "
        "stdpopsim:SPECIES/MODEL. See dtwf-hpc models.",
        metavar="NAME|FILE",
    ),
    **READING_INPUTS,
}
