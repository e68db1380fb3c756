"""The commands that need no broker."""

from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from connector.cli.common import DEFAULT_CONFIG, Config, print_lines, settings_from
from connector.cli.services import Port
from connector.errors import UsageError

app = typer.Typer()


@app.command()
def demo(
    model: Annotated[str, typer.Option(help="Whose example to run.")] = "stock",
    folder: Annotated[
        Path, typer.Option("--dir", help="Where to leave the settings and events.")
    ] = Path("atp-demo"),
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other orders.")] = 1,
    console: Annotated[
        bool, typer.Option("--console", help="Then open the console on this plant.")
    ] = False,
    port: Port = None,
) -> None:
    """Run a generated plant with no broker, and show the gain."""
    from connector.workbench.demo import example_of, run_demo

    if not console:
        if port is not None:
            raise UsageError("--port: is the console's; add --console")
        run_demo(model, folder, seed)
        return
    from connector.console import check_installed

    check_installed()
    from connector.console.access import listen
    from connector.console.demo import has_room_for_a_store, show_demo
    from connector.settings.console import ConsoleSettings

    with listen(ConsoleSettings.model_validate({}), port) as listener:
        used = run_demo(model, folder, seed, has_room_for_a_store)
        show_demo(example_of(model), seed, used, listener)


@app.command()
def replay(
    events: Annotated[
        list[Path],
        typer.Argument(help="Files of events, in order, or one recording; - for standard input."),
    ],
    config: Config = DEFAULT_CONFIG,
    verify: Annotated[
        bool,
        typer.Option(
            "--verify", help="Print only where a recording's answers differ; then exit 1."
        ),
    ] = False,
) -> None:
    """Run events through connector and planner on their own time, and print every answer."""
    from connector.offline import recording, verification
    from connector.offline.replay import replay as run
    from connector.offline.replay import stamped
    from connector.wire import codec
    from connector.wire.text import read_lines

    settings = settings_from(config)
    if events.count(Path("-")) > 1:
        raise UsageError("-: standard input can be read only once")
    recorded, files = zip(*(recording.sniff(read_lines(path)) for path in events), strict=True)
    if not any(recorded):
        if verify:
            raise UsageError(f"--verify: {events[0]} is not a recording; make one with atp record")
        print_lines(run(settings.plant, stamped(chain(*files))))
        return
    if len(events) > 1:
        raise UsageError(f"{events[recorded.index(True)]}: is a recording; replay it alone")
    comparisons = verification.rerun(settings.plant, recording.read(files[0], str(events[0])))
    if not verify:
        print_lines(codec.encode(answer) for each in comparisons for answer in each.answers)
        return
    tally = verification.Tally()
    print_lines(map(codec.encode, tally.differences(comparisons)))
    typer.echo(tally.summary(), err=True)
    raise typer.Exit(int(tally.different > 0))
