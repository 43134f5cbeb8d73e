import pytest

from hingescreen import settings
from hingescreen.errors import SettingError
from hingescreen.motion.records import Criteria, Rules


def test_the_defaults_fit_the_schema_and_the_python_functions():
    assert Criteria.of(settings.merge({"seed": 1}), listed=False).rules == Rules()


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("max_hinge=3", "Did you mean `max_hinges`"),
        ("max_hinges=many", "`max_hinges`"),
        ("hinge_rule=", "`hinge_rule` needs a value"),
        ("n_states=0", "`n_states`"),
        ("min_identity=90", "`min_identity`"),
        ("sigma=nan", "`sigma`"),
        ("entry_urls=https://example.org/{name}/{id}", "`entry_urls`"),
        ("exhaustive", "KEY=VALUE"),
    ],
)
def test_a_wrong_setting_is_named(assignment, message):
    with pytest.raises(SettingError, match=message):
        settings.merge(settings.parse_assignments([assignment]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_file_keeps_ids_as_text_in_any_encoding(tmp_path, encoding):
    text = "query: [1E10, NO, 1914]\r\nexhaustive: yes\r\nmax_p_value: 1e-3\r\n"
    (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
    merged = settings.merge(settings.read_config(tmp_path / "config.yaml"))
    assert merged["query"] == ["1E10", "NO", "1914"]
    assert (merged["exhaustive"], merged["max_p_value"]) == (True, 0.001)


def test_a_config_file_may_keep_the_code_fence_that_it_was_pasted_with(tmp_path):
    (tmp_path / "config.yaml").write_text("```yaml\nn_states: 3\n```\n")
    assert settings.merge(settings.read_config(tmp_path / "config.yaml"))["n_states"] == 3
