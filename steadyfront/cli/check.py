"""`steadyfront check`."""

from steadyfront.cli.options import SetOption, StudyArgument, study_from


def check(study: StudyArgument = "study.toml", assignments: SetOption = None) -> None:
    """Validate a study, evaluate one design, and show what went in and came out."""
    from steadyfront.cli.trial import check_study

    check_study(study_from(study, assignments))
