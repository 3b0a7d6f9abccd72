"""The sets of features that a classifier can be trained on."""

# From the simplest to the most flexible.
RECIPES = {
    "current": "Temperature-corrected current per light, and light",
    "physical": "Current and power per light, with light and temperature",
    "combined": "The physical features and a genetic selection of the 60 statistics",
    "paper": "A genetic selection of the 60 statistics, as in the paper",
}
