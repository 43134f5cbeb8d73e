import contextlib

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from hingescreen.errors import InputError
from hingescreen.inputs.inventory import Inventory, find_sources
from hingescreen.inputs.lists import read_entries, read_labels, read_pairs
from hingescreen.inputs.references import resolve
from hingescreen.structures.chain import printable
from tests.data import EXAMPLE, ROOT

NOTHING = Inventory()
PAIRS = [("1lfg_A", "1lfh_A"), ("1e10_NA", "4ake_b")]
LISTS = {
    "tabs": "chain_a\tchain_b\n1lfg_A\t1lfh_A\n1E10_NA\t4ake_b\n",
    "no header": "1lfg_A,1lfh_A\n1E10_NA,4ake_b",
    "spaces": "1lfg_A   1lfh_A\r1E10_NA 4ake_b\r",
    "title and comments": "My pairs\n\nchain_a;chain_b\n# open\n1lfg_A;1lfh_A\n;\n1E10_NA;4ake_b\n",
    "extra columns": "note,chain_b,chain_a\nx,1lfh_A,1lfg_A\ny,4ake_b,1E10_NA\n",
    "split": "entry_a,chain_a,entry_b,chain_b\n1lfg,A,1lfh,A\n1E10,NA,4ake,b\n",
    "colour codes": "\x1b[32m1lfg_A\x1b[0m 1lfh_A\n1E10_NA 4ake_b\n",
    "repeats": "1lfg_A 1lfh_A\n1LFG:A 1LFH:A\n1E10_NA 4ake_b\n",
}


def names(path):
    return [(pair.a.name, pair.b.name) for pair in read_pairs(path, NOTHING).pairs]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", LISTS)
def test_every_form_of_a_list_gives_the_same_pairs(tmp_path, form, encoding):
    (tmp_path / "pairs").write_bytes(LISTS[form].encode(encoding))
    assert names(tmp_path / "pairs") == PAIRS


def test_a_workbook_is_a_list(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "pairs.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([("chain_a", "chain_b"), *PAIRS]):
            sheet.write_row(row, 0, cells)
    assert names(tmp_path / "pairs.xlsx") == PAIRS


def test_reversed_and_self_pairs_are_kept_as_written(tmp_path):
    (tmp_path / "pairs").write_text("1lfg_A 1lfh_A\n1lfh_A 1lfg_A\n1lfg_A 1lfg_A\n")
    assert names(tmp_path / "pairs") == [PAIRS[0], PAIRS[0][::-1], ("1lfg_A", "1lfg_A")]


@pytest.mark.parametrize(
    ("line", "message"),
    [("1.00E+10\t1lfh_A", "line 3.*spreadsheet"), ("1lfg_A", "line 3.*two chains")],
)
def test_a_bad_line_is_named(tmp_path, line, message):
    (tmp_path / "pairs").write_text(f"chain_a\tchain_b\n1lfg_A\t1lfh_A\n{line}\n")
    with pytest.raises(InputError, match=message):
        names(tmp_path / "pairs")


def test_a_list_may_come_in_its_code_fence(tmp_path):
    (tmp_path / "pairs").write_text("```tsv\nchain_a\tchain_b\n1lfg_A\t1lfh_A\n```\n")
    assert len(names(tmp_path / "pairs")) == 1


def test_an_empty_cell_is_named_by_its_column(tmp_path):
    (tmp_path / "pairs").write_text("chain_a\tchain_b\tnote\n\t1lfh_A\topen\n")
    with pytest.raises(InputError, match=r"line 2: .* column 1 is empty"):
        names(tmp_path / "pairs")


def test_half_a_header_is_not_taken_for_a_pair(tmp_path):
    (tmp_path / "pairs").write_text("chain_b\tnote\n1lfg_A\topen\n")
    with pytest.raises(InputError, match="both chain_a and chain_b"):
        names(tmp_path / "pairs")


def test_an_id_list_may_be_a_column_or_a_line(tmp_path):
    for text in ("pdb_id\n1LFG\n1E10\nP69441\n", "1LFG, 1E10, P69441"):
        (tmp_path / "ids").write_text(text)
        refs = read_entries(tmp_path / "ids", NOTHING)
        assert [ref.entry for ref in refs] == ["1lfg", "1e10", "P69441"]


def test_the_shipped_lists_parse():
    assert len(names(ROOT / "config" / "shibuya_pairs.tsv")) == 12
    inventory = find_sources([EXAMPLE])
    pairs = read_pairs(ROOT / "config" / "example_pairs.tsv", inventory).pairs
    assert all(ref.entry in inventory.sources for pair in pairs for ref in (pair.a, pair.b))


@given(
    st.from_regex(r"[1-9][a-d][a-z0-9]{2}", fullmatch=True),
    st.from_regex(r"[A-Za-z]", fullmatch=True),
    st.sampled_from(["{}_{}", "{}:{}", "{}.{}", "{}{}", "{}({})", "pdb_0000{}_{}"]),
)
def test_every_spelling_of_a_chain_names_the_same_one(entry, chain, spelling):
    with contextlib.suppress(InputError):  # 1dec_A may be refused as a date.
        assert resolve(spelling.format(entry.upper(), chain), NOTHING).name == f"{entry}_{chain}"


@given(st.text(max_size=60))
def test_any_text_gives_printable_pairs_or_a_clear_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text(text, encoding="utf-8")
    with contextlib.suppress(InputError):
        assert all(name == printable(name) for pair in names(path) for name in pair)


def test_both_mirror_layouts_and_clashing_names_are_told_apart(tmp_path):
    files = [
        "divided/mmCIF/lf/1lfg.cif.gz",
        "divided/pdb/lf/pdb1lfg.ent.gz",
        "entries/lf/pdb_00001lfh/structures/pdb_00001lfh.cif.gz",
        "open/model.pdb",
        "closed/model.pdb",
    ]
    for name in files:
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    inventory = find_sources([tmp_path])
    assert list(inventory.sources) == ["1lfg", "1lfh", "closed-model", "open-model"]
    assert inventory.sources["1lfg"].path.name == "1lfg.cif.gz"
    assert [skip.reason for skip in inventory.skipped] == ["duplicate"]


def test_a_label_is_spelled_as_it_was_the_first_time(tmp_path):
    (tmp_path / "labels.txt").write_text("4ake_A Open form\n2eck_A open form.\n1ake_A closed\n")
    listed = read_labels(tmp_path / "labels.txt", Inventory({}))
    assert [row.label for row in listed] == ["Open form", "Open form", "closed"]
