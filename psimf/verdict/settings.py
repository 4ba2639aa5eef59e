"""The verdict's settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from psimf.core.errors import require_between, require_choice, require_integer

SCALES = ("raw", "log", "bounded", "ordinal", "count")
_MOST = 40


@dataclass(frozen=True)
class VerdictSettings:
    """The settings that `Subtypes` describes."""

    alpha: float = 0.05
    scale: str | Mapping[str, str] = "auto"
    n_splines: int | str = "auto"
    n_components: int | str = "auto"
    max_subtypes: int = 8
    random_state: int = 0
    adjust: Sequence[str] = ()

    def __post_init__(self) -> None:
        names = [self.adjust] if isinstance(self.adjust, str) else self.adjust or ()
        object.__setattr__(self, "adjust", tuple(dict.fromkeys(names)))
        require_between("alpha", self.alpha, 0, 1)
        for scale in self.scale.values() if isinstance(self.scale, Mapping) else [self.scale]:
            require_choice("scale", scale, ("auto", *SCALES))
        require_integer("max_subtypes", self.max_subtypes, 2)
        for name in ("n_splines", "n_components"):
            if (count := getattr(self, name)) != "auto":
                require_integer(f"{name} (or 'auto')", count, 1, _MOST)
