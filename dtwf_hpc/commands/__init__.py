"""The computing commands. Each folder declares one: its settings, plan, result and picture.

Listing its settings here gives a command its flags, its job keys and its place in files.
"""

from dtwf_hpc.commands.compare.settings import CompareRequest
from dtwf_hpc.commands.dfe.settings import DfeRequest
from dtwf_hpc.commands.fit.settings import FitRequest
from dtwf_hpc.commands.mergers.settings import MergersRequest
from dtwf_hpc.commands.nlft.settings import NlftRequest
from dtwf_hpc.commands.sfs.settings import SfsRequest
from dtwf_hpc.commands.sites.settings import SitesRequest
from dtwf_hpc.results.request import Request

_REQUEST_TYPES: tuple[type[Request], ...] = (
    SfsRequest,
    SitesRequest,
    NlftRequest,
    MergersRequest,
    CompareRequest,
    FitRequest,
    DfeRequest,
)
COMMANDS = {request_type.quantity: request_type for request_type in _REQUEST_TYPES}
