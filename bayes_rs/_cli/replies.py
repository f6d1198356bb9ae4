"""``replies``: the files that readers of a report have sent back."""

from argparse import Namespace

from .._display import describe_replies
from .as_json import replies_fields, say_json
from .commands import TOML
from .study_file import StudyFile
from .terminal import say


def replies(arguments: Namespace) -> None:
    file = StudyFile(arguments.study)
    # Answers to a study that is not on disk would be lost.
    if not file.store.exists():
        raise ValueError(f"{file.path} has no runs yet, so no report of it can have been answered; check the name.")
    panel = file.open(create=False).take_replies(arguments.files, record=not arguments.dry_run)
    if arguments.json:
        return say_json(panel.decision, replies=replies_fields(panel))
    say(*describe_replies(panel, TOML).split("\n"))
