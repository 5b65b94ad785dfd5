"""What sets a system apart from the paper's, beside its network."""

from typing import Literal, NamedTuple

from hybridsim.model.records import Floats

Drive = Literal["sine", "pulse"]
Feedback = Literal["coupling", "frequency"]


class Variant(NamedTuple):
    """The defaults are the paper's model."""

    noise: float = 0.0
    drive: Drive = "sine"
    feedback: Feedback = "coupling"


class Start(NamedTuple):
    """All that tells one replica of such a system from the others, beside its graphs."""

    omega: Floats  # (N,)
    theta: Floats  # (N,)
    beta: Floats  # (M,)
    x: Floats  # (M,)
    fed_back: float | Floats  # k, or s under frequency feedback; (N,) only with a feedback layer
    key: int = 0  # of the noise
