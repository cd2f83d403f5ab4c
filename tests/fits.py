"""Small histories to fit, and the data that they expect."""

import demes
import numpy as np

import dtwf_hpc


def two_epochs(ancient=400, recent=1500, time=60):
    """Sizes count diploids."""
    epochs = [{"start_size": ancient, "end_time": time}, {"start_size": recent, "end_time": 0}]
    document = {"time_units": "generations", "demes": [{"name": "a", "epochs": epochs}]}
    return demes.Graph.fromdict(document)


def parameter(name, *targets, deme="a", **bounds):
    values = [{"demes": {deme: {"epochs": {epoch: key}}}} for epoch, key in targets]
    return {"name": name, "values": values, **bounds}


ANCIENT = parameter("ancient", (0, "start_size"))
RECENT = parameter("recent", (1, "start_size"))
TIME = parameter("time", (0, "end_time"))
FREE = {"parameters": [ANCIENT, RECENT, TIME]}
START = two_epochs(700, 1000, 150)


def expected_sites(model, n, scale, **settings):
    """From count 0 to count n, with nothing at either."""
    return np.pad(scale * dtwf_hpc.sfs(model, n, **settings).branch_length, 1)


def class_table(sites, rates=None):
    """The plain table of observations, from sites by class and by count from 0."""
    row, count = np.indices(sites.shape).reshape(2, -1)
    table = {"class": [f"c{i}" for i in row], "count": count, "sites": sites.ravel()}
    return table if rates is None else table | {"mutation_rate": np.asarray(rates)[row]}
