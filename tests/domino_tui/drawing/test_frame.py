"""What gives way when a frame or a bar is short of room."""

from domino_tui.drawing import bars
from domino_tui.drawing.picture import Picture, Room


def text_of(line):
    return "".join(text for text, _ in line)


def test_a_narrow_legend_first_drops_that_points_are_measured():
    legend = [[("■", "measured"), (" measured", "muted")], [("──", "third"), (" eqs. (7), (8)", "muted")]]
    picture = Picture(["Clusters"], [], legend=legend, footers=["ρ"])
    wide = text_of(picture.framed(Room(40, 1), focused=False)[-1])
    narrow = text_of(picture.framed(Room(24, 1), focused=False)[-1])
    assert "measured" in wide
    assert "measured" not in narrow
    assert "eqs. (7), (8)" in narrow


def test_a_bar_drops_the_highest_rank_first_and_of_equal_ranks_the_last():
    parts = [bars.plain_text(2, "aaa"), bars.plain_text(1, "bbb"), bars.plain_text(1, "ccc")]
    assert text_of(bars.bar(Room(14, 1), parts)) == " aaa  bbb  ccc"
    assert text_of(bars.bar(Room(13, 1), parts)) == " bbb  ccc"
    assert text_of(bars.bar(Room(8, 1), parts)) == " bbb"
