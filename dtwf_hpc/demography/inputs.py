"""The settings that choose a model. `resolve_model` checks them as it reads it."""

from dtwf_hpc.settings import Setting, Switch, Unread

READING_INPUTS = {
    "size": Setting(
        Unread("number"), "In place of a model: a population of this many haploid genomes."
    ),
    "deme": Setting(
        Unread("text"), "The population to sample, where a model has several.", metavar="NAME"
    ),
    "ploidy": Setting(
        Unread("number"),
        "Genomes per individual, where a model counts individuals. [default: 2 for Demes]",
    ),
    "ignore_gene_flow": Setting(Switch(), "Drop a model's migration and pulses.", default=False),
}
MODEL_INPUTS = {
    "model": Setting(
        Unread("model"),
        "A preset, a model file, or stdpopsim:SPECIES/MODEL. See dtwf-hpc models.",
        metavar="NAME|FILE",
    ),
    **READING_INPUTS,
}
