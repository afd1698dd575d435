"""`steadyfront status`."""

from steadyfront.cli.options import FolderArgument, JsonFlag


def status(folder: FolderArgument, as_json: JsonFlag = False) -> None:
    """Show how a live, finished or crashed run stands."""
    from steadyfront.analysis.run_tables import RunTables
    from steadyfront.cli.summary import print_summary
    from steadyfront.storage.folder import holder

    # Asked on both sides of the read, so that a run that starts or ends meanwhile isn't called crashed.
    was_live = bool(holder(folder))
    run = RunTables.read(folder)
    print_summary(run, as_json, was_live or bool(holder(run.folder)))
