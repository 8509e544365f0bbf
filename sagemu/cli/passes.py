"""`sagemu passes`."""

import sys
from typing import Annotated

import typer

from sagemu.cli.console import Format, FormatOption, StrictOption, note, print_table


def command(
    elements: Annotated[list[str], typer.Argument(help="Element files, starlink, oneweb, or a Walker preset.")],
    sites: Annotated[
        list[str], typer.Option("--site", help="LAT,LON with an optional height in m, or a city. Repeatable.")
    ],
    start: Annotated[str | None, typer.Option(help="ISO 8601. Default: the elements' median epoch.")] = None,
    duration: Annotated[str, typer.Option(help="The length of the window.")] = "24h",
    min_elevation: Annotated[float, typer.Option(metavar="DEG", help="The mask.")] = 25,
    name_contains: Annotated[str | None, typer.Option(help="Keep only satellites whose name holds this.")] = None,
    output_format: FormatOption = Format.table,
    strict: StrictOption = False,
) -> None:
    """List every pass of some satellites over some sites."""
    import numpy as np

    from sagemu.api.passing import passes
    from sagemu.earth.places import describe_site, find_site
    from sagemu.files.spreadsheet import inert

    places = [find_site(site) for site in sites]
    for given, site in zip(sites, places, strict=True):
        if site.name[0].isalpha():
            note(f"Site '{given}' is {describe_site(site)}.")
    table = passes(elements, places, start, duration, min_elevation, name_contains=name_contains, strict=strict)
    for column in ("rise", "culmination", "set"):
        table[column] = np.datetime_as_string(table[column].to_numpy("datetime64[ms]"), timezone="UTC")
    table = table.round(3)
    if output_format == Format.csv:
        table.assign(satellite=table.satellite.map(inert)).to_csv(sys.stdout, index=False, lineterminator="\n")
    elif output_format == Format.json:
        print(table.to_json(orient="records", indent=1))
    else:
        header = ("Site", "Satellite", "Rise (UTC)", "Set", "Length (s)", "Peak (deg)", "Azimuth (deg)", "Cut at")
        rows = [
            (
                *(row["site"], row["satellite"], row["rise"][:19].replace("T", " "), row["set"][11:19]),
                *(f"{row['duration_s']:.0f}", f"{row['max_elevation_deg']:.1f}"),
                f"{row['rise_azimuth_deg']:.0f} to {row['set_azimuth_deg']:3.0f}",
                ", ".join(edge for edge in ("start", "end") if row[f"clipped_{edge}"]),
            )
            for row in table.to_dict("records")
        ]
        print_table(header, rows, right=(4, 5, 6))
        note(f"Passes above {min_elevation:g} degrees: {len(table):,}.")
