"""The verdict's settings."""

from dataclasses import dataclass

from psimf.core.errors import InputError, require_between, require_choice, require_integer

_MOST = 40


@dataclass(frozen=True)
class VerdictSettings:
    """They are described in `Subtypes`."""

    alpha: float = 0.05
    scale: str = "auto"
    n_splines: int | str = "auto"
    n_components: int | str = "auto"
    max_subtypes: int = 8
    random_state: int = 0

    def __post_init__(self) -> None:
        require_between("alpha", self.alpha, 0, 1)
        require_choice("scale", self.scale, ("auto", "raw", "log"))
        require_integer("max_subtypes", self.max_subtypes, 2)
        for name in ("n_splines", "n_components"):
            if (count := getattr(self, name)) != "auto":
                require_integer(f"{name} (or 'auto')", count, 1)
                if count > _MOST:
                    raise InputError(f"{name} is {count}; give at most {_MOST}, or 'auto'.")
