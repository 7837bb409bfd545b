"""Time `topup statement` on a large file, as CSV and as XLSX, against an SQLite ledger.

Exits 1 if a report is wrong, or a run takes a minute or 500 MB.
"""

import argparse
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

MAX_SECONDS = 60
MAX_MEGABYTES = 500
HEADER = ["订单号", "商户订单号", "用户", "支付时间", "金额(元)"]
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
CONFIG = """
[database]
url = "sqlite://topup.db"
[games.dragon]
api_key = "a-key-that-only-this-measurement-uses"
coins_per_yuan = 10
[games.dragon.channels]
known = { platform = "4399", secret = "one secret" }
empty = { platform = "4399", secret = "another secret" }
"""


def order_id(number: int) -> str:
    """Twenty digits, in no order."""
    return str(10**19 + number * 6364136223846793005 % 10**19)


def texts(number: int) -> list[str]:
    """A row's text cells, each unlike any other row's: the worst case for XLSX."""
    paid_at = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(1793491200 + number))
    return [order_id(number), f"ord_{number:026}", f"玩家{number}", paid_at]


def write_csv(path: Path, rows: int) -> None:
    with path.open("w", encoding="gb18030", newline="\r\n") as file:
        file.write(",".join(HEADER) + "\n")
        file.writelines(f'`{",".join(texts(n))},"￥1,234.50"\n' for n in range(rows))


def write_xlsx(path: Path, rows: int) -> None:
    def relation(kind: str, target: str) -> Iterator[str]:
        yield f'<Relationship Id="r1" Type="{RELATIONS}/{kind}" Target="{target}"/>'

    def strings() -> Iterator[str]:
        yield "".join(f"<si><t>{text}</t></si>" for text in HEADER)
        for number in range(rows):
            yield "".join(f"<si><t>{text}</t></si>" for text in texts(number))

    def shared(first: int, count: int) -> str:
        return "".join(f'<c t="s"><v>{first + n}</v></c>' for n in range(count))

    def sheet() -> Iterator[str]:
        yield f"<sheetData><row>{shared(0, 5)}</row>"
        for number in range(rows):
            yield f"<row>{shared(5 + 4 * number, 4)}<c><v>1234.5</v></c></row>"
        yield "</sheetData>"

    listed = f'<sheets><sheet xmlns:r="{RELATIONS}" name="明细" r:id="r1"/></sheets>'
    parts: list[tuple[str, str, Iterable[str]]] = [
        ("_rels/.rels", "Relationships", relation("officeDocument", "xl/workbook.xml")),
        (
            "xl/_rels/workbook.xml.rels",
            "Relationships",
            relation("worksheet", "worksheets/1.xml"),
        ),
        ("xl/workbook.xml", "workbook", [listed]),
        ("xl/sharedStrings.xml", "sst", strings()),
        ("xl/worksheets/1.xml", "worksheet", sheet()),
    ]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, root, pieces in parts:
            with book.open(name, "w") as part:
                part.write(f"<{root}>".encode())
                part.writelines(piece.encode() for piece in pieces)
                part.write(f"</{root}>".encode())


def fill_ledger(path: Path, rows: int) -> None:
    """Every row but the first ten, and ten that the file lacks."""
    insert = """INSERT INTO payments (game, channel, platform, platform_order_id, reference,
            order_id, payer, player, server_id, role_id, product_id, amount_fen, coupon_fen,
            ordered_fen, coins, status, source, trace_id, created_at, updated_at)
        VALUES ('dragon', 'known', '4399', ?, '', '', '7', 'known:7', '1', '', '', 123450, 0,
            0, 12345, 'fulfilled', 'callback', '', ?, 0)"""
    database = sqlite3.connect(path)
    database.executemany(insert, ((order_id(n), n) for n in range(10, rows + 10)))
    database.commit()
    database.close()


def measure(binary: Path, folder: Path, channel: str, file: str) -> bool:
    started = time.monotonic()
    with (folder / f"{channel}-{file}.json").open("w") as report:
        command = [str(binary), "statement", "dragon", channel, file, "--json"]
        process = subprocess.Popen(command, cwd=folder, stdout=report)
        _, _, usage = os.wait4(process.pid, 0)
    seconds, megabytes = time.monotonic() - started, usage.ru_maxrss * 1024 // 10**6
    cpu = usage.ru_utime + usage.ru_stime
    print(
        f"{file:7} {channel} ledger: {seconds:.1f} s ({cpu:.1f} s of CPU), {megabytes} MB"
    )
    return seconds < MAX_SECONDS and megabytes < MAX_MEGABYTES


def counts(report: Path) -> tuple[int, int, int]:
    found = json.loads(report.read_text())
    return found["matched"], len(found["missing_here"]), len(found["missing_there"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--rows", type=int, default=1_000_000)
    args = parser.parse_args()
    binary, rows = args.binary.resolve(), args.rows
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "topup.toml").write_text(CONFIG)
        subprocess.run([binary, "migrate"], cwd=folder, check=True, capture_output=True)
        fill_ledger(folder / "topup.db", rows)
        write_csv(folder / "a.csv", rows)
        write_xlsx(folder / "a.xlsx", rows)
        expected = {"known": (rows - 10, 10, 10), "empty": (0, rows, 0)}
        runs = [(channel, file) for channel in expected for file in ("a.csv", "a.xlsx")]
        within_limits = [measure(binary, folder, *run) for run in runs]
        # Last, because a child's peak memory starts from that of its parent.
        for channel, file in runs:
            if (found := counts(folder / f"{channel}-{file}.json")) != expected[
                channel
            ]:
                print(
                    f"{file} {channel} ledger: found {found}, not {expected[channel]}"
                )
                return 1
    return 0 if all(within_limits) else 1


if __name__ == "__main__":
    sys.exit(main())
