import pytest

from ntnrobust.results.export.files import as_text


@pytest.mark.parametrize(
    "text",
    [
        *("=1+1", "+A1", "-2", "@SUM(A1)", " =1", "\t=1", "＝1", "'quoted", "TRUE", "#N/A"),
        *("007", "1E5", "1.10", "3-4", "1/2", "12:30", "50%", "MARCH1", "1234567890123456"),
    ],
)
def test_what_a_spreadsheet_would_run_or_change_is_marked_as_text(text):
    assert as_text(text) == f"'{text}"


@pytest.mark.parametrize("text", ["", "North gate", "T1", "E1", "12", "a=b", "May", "Mühle"])
def test_other_text_is_left_alone(text):
    assert as_text(text) == text
