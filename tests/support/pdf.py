"""A PDF written by hand, so that a test decides the order in which its text is drawn."""

import re

from tests.support.notices import with_plain_marks


def _drawn(x, y, text):
    """Footnote marks are small raised digits, as a word processor makes them."""
    runs = []
    for number, run in enumerate(re.split("([¹²³⁴⁵⁶]+)", text)):
        escaped = re.sub(r"([()])", r"\\\1", with_plain_marks(run))
        runs.append(f"/F {4 if number % 2 else 6} Tf {2 if number % 2 else 0} Ts ({escaped}) Tj")
    return f"BT {x} {y} Td {' '.join(runs)} ET"


def pdf(pages, by_columns=False):
    """`pages` are texts with their columns set by spaces."""
    objects = ["<</Type/Font/Subtype/Type1/BaseFont/Courier/Encoding/WinAnsiEncoding>>"]
    for page in pages:
        pieces = [
            (20 + 3.6 * piece.start(), 800 - 9 * number, piece[0])
            for number, line in enumerate(page.splitlines())
            for piece in re.finditer(r"\S+(?: \S+)*", line)
        ]
        order = sorted(pieces, key=lambda piece: piece[0]) if by_columns else pieces
        stream = "\n".join(_drawn(*piece) for piece in order)
        objects.append(f"<</Length {len(stream)}>>\nstream\n{stream}\nendstream")
        objects.append(
            f"<</Type/Page/Parent {2 * len(pages) + 2} 0 R/MediaBox[0 0 600 840]"
            f"/Resources<</Font<</F 1 0 R>>>>/Contents {len(objects)} 0 R>>"
        )
    kids = " ".join(f"{2 * number + 3} 0 R" for number in range(len(pages)))
    objects.append(f"<</Type/Pages/Kids[{kids}]/Count {len(pages)}>>")
    objects.append(f"<</Type/Catalog/Pages {len(objects)} 0 R>>")
    body, places = "%PDF-1.4\n", ""
    for number, each in enumerate(objects, 1):
        places += f"{len(body):010d} 00000 n \n"
        body += f"{number} 0 obj\n{each}\nendobj\n"
    size = len(objects) + 1
    table = f"xref\n0 {size}\n0000000000 65535 f \n{places}"
    trailer = f"trailer\n<</Size {size}/Root {size - 1} 0 R>>\nstartxref\n{len(body)}\n%%EOF"
    return (body + table + trailer).encode("cp1252")
