"""Every table that a run can make, by the section of the report that it belongs to."""

from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")

SECTIONS: dict[str, dict[str, str]] = {
    "Index and effort": {
        "index": "Standardised index, with 95% limits",
        "effort": "Nominal and effective effort; lower and upper are the conversion factor's",
        "biomass_exponent": "Exponent of CPUE on biomass",
        "cpue_at_age": "Catch at age per unit of effective effort",
        "deviance": "Sequential analysis of deviance",
        "coefficients": "Coefficients, with the first level as reference",
        "separation": "Levels fitted at the boundary",
        "filled_cells": "Empty cells that were filled in",
        "stepwise": "Forward selection of terms",
        "models": "Models compared; AICs compare only within a group",
        "model_indices": "Each model's index",
    },
    "Fishing power": {
        "power": "Annual fishing power, relative to the base year",
        "creep": "Creep, in % a year",
        "reference": "The reference series of abundance",
        "reference_deviance": "Analysis of deviance for the index vessels",
        "reference_coefficients": "Coefficients of the index vessels' model",
        "vessel_power": "Each vessel's power, relative to the average vessel",
        "vessel_attributes": "Log vessel power regressed on each attribute",
        "interactions": "Tests of interactions, scaled by the dispersion",
        "vessel_series": "Each vessel's own annual power",
        "spatial_scales": "Spatial scales compared",
        "index_vessel_candidates": "Candidates for index vessel, best first",
    },
    "Mixed model": {
        "variance_components": "Variance components and correlation parameters",
        "correlation_structures": "Residual structures compared",
        "random_effects": "Predicted random effects",
        "autocorrelation": "Autocorrelation of residuals, before and after normalising",
    },
    "Relative catchability": {
        "anova": "Analysis of variance of log CPUE, each factor adjusted for the others",
        "catchability_interactions": "Tests of interactions",
        "catchability": "Catchability relative to the standard",
        "catchability_effects": "Effects on log CPUE, summing to zero",
        "catchability_by_month": "Catchability by unit and month",
        "catchability_extremes": "Highest month less the next, over the range",
        "standard_effort_totals": "Total effort in standard units",
        "standard_effort": "Each unit's effort in standard units",
    },
    "Partial fishing mortality": {
        "partial_f_summary": "Engine-power exponent and creep, with 95% limits",
        "partial_f_effort": "Effort in days of the standard vessel",
        "partial_f_models": "Models of F per day",
        "partial_f_deviance": "Deviance explained by each term, sequential and type 3",
        "partial_f_coefficients": "Coefficients of F per day",
        "partial_f_seasonal": "F per day of the standard vessel",
        "partial_f_creep_split": "Sources of creep",
        "partial_f_lifetimes": "Kaplan-Meier lifetimes of hulls and engines",
        "partial_f_species": "Correlation of log F per day between species",
        "partial_f_cuts": "The cut in F from a cut in days, worst trips first",
        "partial_f_cumulative": "Each vessel's cumulative F against cumulative effort",
    },
    "Local depletion": {
        "depletion": "Depletion rate and fishing efficiency",
        "depletion_differences": "Differences in mean efficiency",
        "depletion_profile": "Mean CPUE and tow duration by rank in the series",
        "depletion_windows": "Depletion rate for other windows",
        "depletion_vessels": "Vessels by stability of efficiency, steadiest first",
        "depletion_ratios": "Density of the ratio of successive CPUEs",
        "depletion_surface": "Log-likelihood surface of the efficiency",
    },
    "Diagnostics": {
        "checks": "Checks on the fit",
        "influence_summary": "Overall influence of each term, and its trend a year",
        "mohns_rho": "Retrospective errors and Mohn's rho",
        "steps": "The index as each term enters",
        "influence": "Annual influence of each term",
        "effects": "Effects relative to the average record",
        "distribution": "Each year's records by level",
        "implied_trends": "Year trends implied by each area and vessel",
        "retrospective": "The index with the last years peeled off",
        "vessel_coverage": "Records by vessel and year",
        "vessel_overlap": "Vessels shared between years",
        "residuals": "Quantile residuals of a seeded sample of records",
    },
    "Data": {
        "selection": "What each [select] rule removed",
        "dropped": "Records that were read and not fitted",
        "flagged": "Records that look wrong and were kept",
    },
    "R check": {"r_comparison": "Every value compared with R"},
    "Summary": {"warnings": "Warnings"},
}
_TITLES = {name: text for tables in SECTIONS.values() for name, text in tables.items()}


def title(name: str) -> str:
    if name.endswith("_dropped"):
        return f"Records not fitted by {name.removesuffix('_dropped').replace('_', ' ')}"
    return _TITLES[name]


def in_order(tables: Mapping[str, T]) -> dict[str, T]:
    return {name: tables[name] for name in dict.fromkeys([*_TITLES, *tables]) if name in tables}


def is_record_level(name: str) -> bool:
    return name.endswith(("dropped", "flagged", "residuals"))
