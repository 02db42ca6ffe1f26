"""What `mle` needs from a family whose estimates also vary with where the sample was taken."""

from abc import abstractmethod

from markrecap_pymc._arrays import Floats
from markrecap_pymc.design._quantity import Draws
from markrecap_pymc.models._problem import Problem


class DesignBased(Problem):
    """A problem with a variance between sampling units, which is no part of its likelihood.

    Maximum likelihood then follows the Distance software: the information is the outer product
    of the units' scores, and the two variances are joined in a log-normal interval.
    """

    @abstractmethod
    def for_mle(self) -> "DesignBased":
        """The same problem, without the variables through which a posterior draws that variance."""

    @abstractmethod
    def sampling_variance(self, name: str, point: Draws) -> tuple[Floats, Floats] | None:
        """A quantity's variance as (rows, independent parts), and each part's degrees of freedom.

        None if it has none. ``point`` has no leading axis.
        """
