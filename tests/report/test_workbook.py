from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
from python_calamine import CalamineWorkbook

from fishpower_bridge.report.excel.workbook import write_workbook
from tests.helpers import MODEL


def test_every_kind_of_value_is_read_back_as_it_was(project, fleet, tmp_path):
    texts = [" padded ", "a\x01b", "_x0041_", "<r>&</r>", "=1+1", "two\nlines", "007", None]
    numbers = [0.1 + 0.2, -0.0, 1e-300, 1e22, np.inf, -np.inf, np.nan, 5]
    table = pd.DataFrame(
        {
            "text": texts,
            "number": numbers,
            "count": pd.array([None, *range(7)], "Int64"),
            "flag": pd.array([True, False] * 3 + [None, True], "boolean"),
        }
    )
    content = project.run(fleet, MODEL).content()
    content = replace(content, tables={**content.tables, "coefficients": table})
    write_workbook(content, path := tmp_path / "results.xlsx")

    read = CalamineWorkbook.from_path(path).get_sheet_by_name(
        "coefficients", load_merged_cells=False
    )
    assert [list(column) for column in zip(*read.to_python(), strict=True)] == [
        ["text", *texts[:-1], ""],
        ["number", *numbers[:4], "inf", "-inf", "", 5],
        ["count", "", *range(7)],
        ["flag", *[True, False] * 3, "", True],
    ]
    sheet = openpyxl.load_workbook(path, read_only=True)["coefficients"]
    assert sheet.calculate_dimension() == "A1:D9"
    assert [(cell.data_type, cell.number_format) for cell in sheet[3]] == [
        ("s", "@"),
        ("n", "0.000"),
        ("n", "0"),
        ("b", "0"),
    ]
