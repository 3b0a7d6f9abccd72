"""A plot's power chain, generic or from the California Energy Commission's equipment lists."""

import re
from difflib import get_close_matches
from functools import cache

import pandas as pd
from pvlib.pvsystem import retrieve_sam

from dustline.errors import InputError
from dustline.estimation.park import PlotArray
from dustline.physics import Inverter, Module
from dustline.physics.power import GENERIC_EFFICIENCY, GENERIC_MODULE


def power_chain(array: PlotArray) -> Inverter:
    """One inverter, with its strings, that stands for the whole plot after gains and losses."""
    module = _listed_module(array.module) if array.module else GENERIC_MODULE
    efficiency = _listed_efficiency(array.inverter) if array.inverter else GENERIC_EFFICIENCY
    dc_kw = array.dc_kw * (1 - array.dc_losses) * (1 + array.bifacial_gain)
    return Inverter.sized(dc_kw, array.ac_kw, module, efficiency)


@cache
def _listed_module(name: str) -> Module:
    entry = _entry("CECMod", "module", name)
    current_per_kelvin = entry["alpha_sc"] / entry["I_sc_ref"]
    return Module(
        open_circuit_voltage=entry["V_oc_ref"],
        short_circuit_current=entry["I_sc_ref"],
        fill_factor=entry["V_mp_ref"] * entry["I_mp_ref"] / (entry["V_oc_ref"] * entry["I_sc_ref"]),
        voltage_per_kelvin=entry["gamma_r"] / 100 - current_per_kelvin,
        current_per_kelvin=current_per_kelvin,
    )


@cache
def _listed_efficiency(name: str) -> float:
    entry = _entry("CECInverter", "inverter", name)
    return min(float(entry["Paco"] / entry["Pdco"]), 1.0)


def _entry(catalogue: str, kind: str, name: str) -> pd.Series:
    entries = _catalogue(catalogue)
    by_letters = {_letters(listed): listed for listed in entries.columns}
    if _letters(name) not in by_letters:
        close = [by_letters[match] for match in get_close_matches(_letters(name), by_letters)]
        hint = f" Close to it: {', '.join(close)}." if close else ""
        raise InputError(f"The CEC list has no {kind} {name!r}.{hint}")
    return entries[by_letters[_letters(name)]]


def _letters(name: str) -> str:
    # pvlib turns the lists' spaces and punctuation into underscores; either spelling is found.
    return re.sub(r"[^a-z0-9]", "", name.lower())


@cache
def _catalogue(name: str) -> pd.DataFrame:
    return retrieve_sam(name)
