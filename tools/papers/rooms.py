"""Room compensation, at points that were not measured, in rooms of image sources."""

import tempfile
from pathlib import Path

import rtfield
from tests.support import rooms
from tools.papers.report import Report, beside


def run(report: Report, full: bool) -> None:
    points, rows = rooms.grid(), []
    for name, (room, loudspeakers) in rooms.SYSTEMS.items():
        recipe = {
            "sample_rate": 4000,
            "microphones": {"positions": rooms.MICROPHONES},
            "loudspeakers": {"positions": loudspeakers},
        }
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "room.npz"
            measured = room.responses(rooms.MICROPHONES, loudspeakers, 4000)
            rtfield.FilterBank(measured, 4000, delay=32).save(path)
            banks = {
                "free field": rtfield.design(recipe | {"method": "kernel"}),
                "responses": rtfield.design(
                    recipe | {"method": {"name": "kernel", "responses": path}}
                ),
            }
        plants = [room.warmer(k).responses(points, loudspeakers, 4000) for k in (0, 2, -2)]
        for design, bank in banks.items():
            errors = (rooms.errors_db(bank, plant, points)[:, None] for plant in plants)
            cells = [beside(*each, digits=0)[0] for each in errors]
            rows.append([name, design, *cells, f"{rooms.pre_echo_db(bank, plants[0], points):.0f}"])
    header = ["Room", "Design", "As measured", "2 K warmer", "2 K colder", "Pre-echo"]
    report.table("Errors in dB, in the octaves from 125 to 1000 Hz", header, rows)
