"""Each model's example file, and the same table in the ways that spreadsheets save it."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import bayesfish as bf
from bayesfish.cli import app
from bayesfish.core.kinds import MODELS
from tests.example_files import MAKERS
from tests.recovery import needed

each_kind = pytest.mark.parametrize("kind", MODELS)
quick = settings(max_examples=15, phases=[Phase.generate])  # shrinking a failure takes minutes
HEADERS = st.sampled_from([str, str.upper, lambda x: f" {x.replace('_', ' ').capitalize()} "])


@each_kind
def test_the_template_is_the_simulated_table_and_has_a_baseline(kind, tmp_path):
    result = CliRunner().invoke(app, ["template", kind, "-o", str(tmp_path)])
    assert "simulated" in result.stdout
    path = tmp_path / f"{kind}_simulated.csv"
    made = MAKERS[kind](np.random.default_rng(1))
    pd.testing.assert_frame_equal(
        pd.read_csv(path), made.reset_index(drop=True), check_dtype=False, rtol=1e-5
    )
    assert not MODELS[kind](path, **needed(kind)).baseline().empty


def test_a_template_replaces_nothing(tmp_path):
    (path := tmp_path / "mine.csv").write_text("mine")
    assert CliRunner().invoke(app, ["template", "growth", "-o", str(path)]).exit_code == 2
    assert path.read_text() == "mine"


@st.composite
def saved(draw, table):
    """Return a suffix, the file's bytes, and the decimal mark."""
    table = table[draw(st.permutations(list(table)))].rename(columns=draw(HEADERS))
    title, numbered = draw(st.booleans()), draw(st.booleans())
    if draw(st.integers(0, 3)) == 3:
        with pd.ExcelWriter(buffer := io.BytesIO()) as book:
            table.to_excel(book, index=False, startrow=2 * title, startcol=int(numbered))
            book.sheets["Sheet1"]["A1"].value = (
                book.sheets["Sheet1"]["A1"].value or "Survey" * title
            )
        return "xlsx", buffer.getvalue(), None
    between, mark = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,"]))
    text = table.to_csv(
        sep=between,
        decimal=mark,
        index=numbered,
        na_rep=draw(st.sampled_from(["", "NA", "#N/A"])),
        quoting=draw(st.sampled_from([0, 1])),
        lineterminator="\n",
    )
    blank = between * (table.shape[1] + numbered - 1) + "\n"
    text = f"Survey at Tromsø{blank}{blank}" * title + text + blank * draw(st.integers(0, 2))
    text = text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    return "csv", text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))), mark


@each_kind
@quick
@given(data=st.data())
def test_any_way_of_saving_gives_the_same_data(kind, tmp_path_factory, data):
    clean = bf.example(kind)
    suffix, content, mark = data.draw(saved(MAKERS[kind](np.random.default_rng(1))))
    (path := tmp_path_factory.getbasetemp() / f"saved.{suffix}").write_bytes(content)
    try:
        found = MODELS[kind](path, **needed(kind))
    except bf.InputError as error:  # such as 3,577 with no other decimals, which is never guessed
        assert "decimal" in str(error)
        found = MODELS[kind](path, decimal=mark, **needed(kind))
    # A survey keeps the letter case of its header.
    pd.testing.assert_frame_equal(*(x.data.rename(columns=str.lower) for x in (found, clean)))


@each_kind
@pytest.mark.filterwarnings("ignore::bayesfish.AssessmentWarning")
@quick
@given(data=st.data())
def test_a_spoilt_cell_is_refused_or_mentioned(kind, tmp_path_factory, data):
    table = MAKERS[kind](np.random.default_rng(1)).astype(object)
    row, column = (data.draw(st.integers(0, n - 1)) for n in table.shape)
    cell = data.draw(st.sampled_from(["1O", "#REF!", "1.2.3", "inf", "<5", "3?"]))
    table.iloc[row, column] = cell
    table.to_csv(path := tmp_path_factory.getbasetemp() / "spoilt.csv", index=False)
    try:
        found = MODELS[kind](path, **needed(kind))
    except bf.InputError as error:
        assert f"row {row + 2}" in str(error).lower() or "has no row for" in str(error)
    else:
        new = set(found.notes) - set(bf.example(kind).notes)
        assert any(cell in note or f"row {row + 2}" in note.lower() for note in new), new
