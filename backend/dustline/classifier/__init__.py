"""The dust-level classifier of Pérez-Anaya et al. (2022), Electronics 11, 3503.

Samples are cut into windows (`cut_windows`) and described by statistics (`WindowFeatures`).
`DustClassifier` selects among those (`GeneticSelector`), projects them onto a plane and names the
level with a small network. `train` validates it on whole days and returns a `DustModel`, which is
plain arrays.
"""

from dustline.classifier.estimator import RECIPES, DustClassifier
from dustline.classifier.features import FEATURES, WindowFeatures
from dustline.classifier.levels import ADVICE, LEVELS, UNKNOWN, vote
from dustline.classifier.model import DustModel
from dustline.classifier.selection import GeneticSelector
from dustline.classifier.training import Training, Validation, train
from dustline.classifier.windows import Windows, cut_windows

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
