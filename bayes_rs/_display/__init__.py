"""Findings as text, and a decision for ArviZ. `plots` and `report` load Matplotlib, so they are imported by name."""

from .export import to_arviz
from .fingerprint import fingerprint
from .forecast import describe_forecast
from .labels import never_run, shown_label, shown_labels
from .notebook import result_html, study_html
from .outcomes import attribute_titles, estimate_text
from .printout import describe
from .replies import Panel, Receipt, Respondent, describe_replies, not_taken_up
from .settings import settings_of
from .statement import sentence
from .wording import Dialect, limits, thin_evidence, usual_horizons

__all__ = [
    "Dialect",
    "Panel",
    "Receipt",
    "Respondent",
    "attribute_titles",
    "describe",
    "describe_forecast",
    "describe_replies",
    "estimate_text",
    "fingerprint",
    "limits",
    "never_run",
    "not_taken_up",
    "result_html",
    "sentence",
    "settings_of",
    "shown_label",
    "shown_labels",
    "study_html",
    "thin_evidence",
    "to_arviz",
    "usual_horizons",
]
