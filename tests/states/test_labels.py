from hingescreen.states.labels import StateLabels


def test_labels_that_disagree_go_by_the_substate_if_that_settles_it():
    labels = StateLabels([(1, "in"), (1, "in"), (2, "out"), (4, "in")])
    assert labels.of_state() == "in (substates 1, 4); out (substate 2)"
    assert [labels.of_substate(number) for number in (1, 2, 3)] == ["in", "out", labels.of_state()]


def test_labels_that_disagree_within_a_substate_are_all_shown():
    labels = StateLabels([(1, "out"), (1, "in"), (1, "in"), (2, "out")])
    assert labels.of_substate(1) == "disputed: in (2), out (1)"
    assert labels.of_substate(2) == "out"
