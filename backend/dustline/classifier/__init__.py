"""The dust-level classifier of Pérez-Anaya et al. (2022), Electronics 11, 3503.

Samples are cut into windows (`cut_windows`) and described by statistics (`WindowFeatures`).
`DustClassifier` selects among those (`GeneticSelector`), projects them onto a plane and names the
level with a small network. `train` validates it on whole days and returns a `DustModel`, which is
plain arrays.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dustline.classifier.levels import ADVICE, LEVELS, UNKNOWN, vote
from dustline.classifier.recipes import RECIPES
from dustline.classifier.windows import Windows, cut_windows

if TYPE_CHECKING:
    from dustline.classifier.estimator import DustClassifier
    from dustline.classifier.features import FEATURES, WindowFeatures
    from dustline.classifier.model import DustModel
    from dustline.classifier.selection import GeneticSelector
    from dustline.classifier.training import Training, Validation, train

__all__ = [
    "ADVICE",
    "FEATURES",
    "LEVELS",
    "RECIPES",
    "UNKNOWN",
    "DustClassifier",
    "DustModel",
    "GeneticSelector",
    "Training",
    "Validation",
    "WindowFeatures",
    "Windows",
    "cut_windows",
    "train",
    "vote",
]

# scikit-learn takes a second to load, which a page that only names a level should not pay.
_LOADED_ON_USE = {
    "DustClassifier": "estimator",
    "FEATURES": "features",
    "WindowFeatures": "features",
    "DustModel": "model",
    "GeneticSelector": "selection",
    "Training": "training",
    "Validation": "training",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LOADED_ON_USE[name]}"), name)
