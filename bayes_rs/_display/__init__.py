"""A decision as text and for ArviZ. `plots` and `report` load Matplotlib, so they are imported by name when needed."""

from .assurance import assurance_of
from .export import to_arviz
from .fingerprint import fingerprint
from .labels import never_run, shown_label, shown_labels
from .notebook import result_html, study_html
from .outcomes import runner_up
from .printout import describe
from .replies import Panel, Respondent, describe_replies, not_taken_up
from .units import equivalent, measures
from .wording import Dialect, attribute_titles, estimate_text, limits, thin_evidence

__all__ = [
    "Dialect",
    "Panel",
    "Respondent",
    "assurance_of",
    "attribute_titles",
    "describe",
    "describe_replies",
    "equivalent",
    "estimate_text",
    "fingerprint",
    "limits",
    "measures",
    "never_run",
    "not_taken_up",
    "result_html",
    "runner_up",
    "shown_label",
    "shown_labels",
    "study_html",
    "thin_evidence",
    "to_arviz",
]
