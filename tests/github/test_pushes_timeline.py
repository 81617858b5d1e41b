from datetime import UTC, datetime

from hubbot.github.pushes import Push, Timeline, fingerprints, in_order


def at(hour):
    return datetime(2025, 1, 8, hour, tzinfo=UTC)


def push(head, hour, **versions):
    return Push(head=head, at=at(hour), files=fingerprints(versions) if versions else None)


def test_a_head_arrives_at_its_earliest_sighting_in_any_order():
    pushes = in_order([push("b", 5), push("a", 2), push("b", 4), push("a", 1)], push("b", 9, f="1"))
    assert pushes == [push("a", 1), push("b", 4, f="1")]


def test_a_head_with_no_witness_arrives_now():
    assert in_order([push("a", 1)], push("b", 9, f="1")) == [push("a", 1), push("b", 9, f="1")]


def test_the_current_head_is_last_even_if_a_witness_runs_ahead_of_the_clock():
    assert in_order([push("a", 5)], push("b", 4, f="1"))[-1] == push("b", 5, f="1")


def test_files_that_a_new_base_branch_uncovers_arrive_then():
    timeline = Timeline(in_order([push("a", 1, f="1")], push("a", 9, f="1", g="2")), at(1))
    assert (timeline.arrived("f", "1"), timeline.arrived("g", "2")) == (at(1), at(9))


def test_bytes_that_return_have_their_whole_history_and_arrive_anew():
    timeline = Timeline([push("a", 1, f="1"), push("b", 3, f="2"), push("c", 4), push("a", 5, f="1")], at(1))
    assert [version.content for version in timeline.versions("f", "1")] == ["present", "other", None, "present"]
    assert timeline.arrived("f", "1") == at(5)


def test_the_same_bytes_at_another_path_are_new():
    assert Timeline([push("a", 1, f="1"), push("b", 3, g="1")], at(1)).arrived("g", "1") == at(3)


def test_an_unwitnessed_head_came_after_the_last_sighting_of_the_one_before():
    pushes = in_order([push("a", 1), push("a", 4)], Push.between("b", at(1), at(9)))
    assert (pushes[-1].not_before, pushes[-1].at) == (at(4), at(9))


def test_what_opened_a_pull_request_is_unknown_if_its_first_sighting_is_later():
    first, present = Timeline([push("a", 5, f="1")], at(1)).versions("f", "1")
    assert (first.content, first.latest, present.earliest) == (None, at(1), at(5))


def test_a_pull_request_is_intact_while_it_only_gains_files():
    timeline = Timeline([push("a", 1, f="1", g="1"), push("b", 3, f="1"), push("c", 5, f="1", h="1")], at(1))
    assert [timeline.is_intact_since(at(hour)) for hour in (0, 2, 4, 6)] == [False, False, True, True]
