"""A Python client for a CoFilter service.

with Client("http://127.0.0.1:8000") as client:
    analysis = client.wait(client.submit("p_values.tsv", r=2))
    genes = analysis.discovered_ids
"""

from cofilter_service.client.analysis import Analysis
from cofilter_service.client.errors import CanceledError, CoFilterError, InputError, ServiceError
from cofilter_service.client.service import Client
from cofilter_service.schemas.base import Problem
from cofilter_service.schemas.features import Discovery, Feature
from cofilter_service.schemas.simulations import Simulation
from cofilter_service.schemas.sources import Dataset

__all__ = [
    "Analysis",
    "CanceledError",
    "Client",
    "CoFilterError",
    "Dataset",
    "Discovery",
    "Feature",
    "InputError",
    "Problem",
    "ServiceError",
    "Simulation",
]
