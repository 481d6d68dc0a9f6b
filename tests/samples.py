"""Writers of the formats that regdb only reads."""

import io

import openpyxl

REPEATMASKER_HEADING = """\
   SW  perc perc perc  query      position in query           matching       repeat        position in  repeat
score  div. del. ins.  sequence    begin     end    (left)    repeat         class/family  begin  end (left)  ID

"""


def repeatmasker_text(intervals):
    rows = [
        f" 463 1.3 0.6 1.7 {c}  {a + 1}  {b} (77) C  roo LTR/Pao (0) 463 1 1 *\n" for c, a, b in intervals
    ]
    return REPEATMASKER_HEADING + "".join(rows)


def rmsk_text(intervals, lead="585\t"):
    rest = "-77\t+\troo\tLTR\tPao\t1\t463\t0\t1"
    return "".join(
        f"{lead}463\t13\t6\t17\t{chrom}\t{start}\t{end}\t{rest}\n" for chrom, start, end in intervals
    )


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()
