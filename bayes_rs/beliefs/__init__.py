"""Models of the alternatives' unknown attribute means."""

from ._base import Belief
from ._conjugate import LinearTrend, NormalGamma, NormalWishart
from ._discrete import Categorical
from ._mcmc import Hierarchical, PyMC
from ._paired import Paired
from ._posterior import Posterior
from ._structured import GaussianProcess, Pooled

# isort: split
# For the other packages of bayes_rs. Only the names in `__all__` are supported.
from ._base import DEFAULT_FIRST_STAGE as DEFAULT_FIRST_STAGE
from ._base import beyond_instances as beyond_instances
from ._base import expects_events as expects_events
from ._base import overrides_fit_alone as overrides_fit_alone
from ._base import posterior_of as posterior_of
from ._base import sharing_repeats as sharing_repeats
from ._base import traits_of as traits_of
from ._conjugate import rescaled_beliefs as rescaled_beliefs
from ._discrete import Discrete as Discrete
from ._discrete import ErrorModel as ErrorModel
from ._discrete import Lattice as Lattice
from ._discrete import Links as Links
from ._discrete import Tables as Tables
from ._discrete import convolve as convolve
from ._discrete import distinct as distinct
from ._discrete import error_model_of as error_model_of
from ._discrete import winning as winning
from ._extended import modelled_part as modelled_part
from ._extended import over_attributes as over_attributes
from ._extended import over_quantities as over_quantities
from ._imagined import Imagined as Imagined
from ._imagined import favour_variance as favour_variance
from ._imagined import why_unimaginable as why_unimaginable
from ._mcmc import power_scaled as power_scaled
from ._misfit import least_likely as least_likely
from ._misfit import looks_normal as looks_normal
from ._moments import group_moments as group_moments
from ._moments import observed_means as observed_means
from ._paired import why_unlinked as why_unlinked
from ._posterior import INTERVAL as INTERVAL
from ._posterior import count_observations as count_observations
from ._posterior import exceptional_variance as exceptional_variance
from ._structured import Space as Space
from ._structured import Surface as Surface
from ._structured import agreements as agreements
from ._structured import poorly_fitted as poorly_fitted
from ._structured import suits_a_process as suits_a_process
from ._structured import widened as widened
from ._untested import Agreement as Agreement
from ._untested import rests_on_guess as rests_on_guess

__all__ = [
    "Belief",
    "Categorical",
    "GaussianProcess",
    "Hierarchical",
    "LinearTrend",
    "NormalGamma",
    "NormalWishart",
    "Paired",
    "Pooled",
    "Posterior",
    "PyMC",
]


def __dir__() -> list[str]:
    return list(__all__)
