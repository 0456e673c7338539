"""Column heads in words. A section's own `headings` come before these."""

from collections.abc import Mapping

from .content import Content

# Those that several sections share.
_HEADINGS = {
    "n": "Records",
    "part": "Component",
    "total": "Total (CPUE times km²)",
    "se": "Standard error",
    "se_log": "SE (log scale)",
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "df": "Degrees of freedom",
    "residual_df": "Residual degrees of freedom",
    "p_value": "p-value",
    "loglik": "Log likelihood",
    "delta_aic": "ΔAIC",
    "share": "Share explained",
    "explained": "Deviance explained",
    "model_estimate": "Estimate in the model",
    "model_se": "SE in the model",
    "catch": "Catch ({catch})",
    "nominal_effort": "Nominal effort ({effort})",
    "effective_effort": "Effective effort ({effort})",
    "power": "Fishing power",
    "corrected": "Corrected index",
    "corrected_se_log": "SE (log scale)",
    "corrected_lower": "Lower 95%",
    "corrected_upper": "Upper 95%",
    "sha256": "SHA-256",
}
_CAPITALS = {"aic", "bic", "cpue", "cv", "f", "r", "sd", "se", "ssb", "xsa"}


def heading(table: str, column: str, of_section: Mapping[str, str], content: Content) -> str:
    if (
        words := of_section.get(f"{table}.{column}")
        or of_section.get(column)
        or _HEADINGS.get(column)
    ):
        return words.replace("{effort}", content.effort_unit).replace("{catch}", content.catch_unit)
    words = " ".join(word.upper() if word in _CAPITALS else word for word in column.split("_"))
    return words[:1].upper() + words[1:]
