import pytest

from sagemu import InputError
from sagemu.report.figures.style import drawing, figure_bytes, literal, save_figure
from sagemu.report.study_pages.page import write_study_page

HOSTILE = "</script><b>$\\bad{$"


def labelled(name):
    with drawing() as figure:
        axes = figure.subplots()
        axes.semilogy([1, 2], [1, 100], label=literal(name))
        axes.legend()
    return figure


def test_a_study_page_keeps_names_as_text(tmp_path):
    page = tmp_path / "new" / "study.html"
    tables = [(HOSTILE, ["policy", HOSTILE, "verdict"], [[HOSTILE, 0.123456789, "agrees"], ["b", None, "disagrees"]])]
    figures = [(HOSTILE, labelled(HOSTILE))]
    write_study_page(page, HOSTILE, notes=[HOSTILE], warnings=[HOSTILE], tables=tables, figures=figures)
    text = page.read_text("utf-8")
    assert "<b>" not in text and text.count("&lt;/script&gt;&lt;b&gt;$\\bad{$") == 9
    assert '<td class="number">0.123457</td>' in text and '<span class="badge bad">disagrees</span>' in text


@pytest.mark.parametrize("name", ["$x^$", "_hidden", "a\\$b$c", "bell\x07"])
def test_any_name_reaches_a_legend(name):
    figure = labelled(name)
    assert len(figure.axes[0].get_legend().get_texts()) == 1
    assert figure_bytes(figure, "svg").startswith(b"<?xml")


def test_a_figure_needs_a_known_format(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        save_figure(labelled("a"), tmp_path / "figure.bmp")
    with pytest.raises(InputError, match="is a folder"):
        write_study_page(tmp_path, "title")


@pytest.mark.parametrize(
    ("warning", "shown"),
    [
        ("/home/ann/my flights/a.plan: it moves at 2 km/s, too fast.", "a.plan: it moves at 2 km/s, too fast."),
        ("/home/ann/a.csv, line 7: 01/02 is no date; skipped.", "a.csv, line 7: 01/02 is no date; skipped."),
        ("C:\\Users\\Ann\\a.csv: no heights.", "a.csv: no heights."),
        ("links.tn carries 2 Mbit/s: too little.", "links.tn carries 2 Mbit/s: too little."),
    ],
)
def test_a_warning_names_its_file_without_the_folders(tmp_path, warning, shown):
    write_study_page(tmp_path / "study.html", "title", warnings=[warning])
    assert f'<p class="warning">{shown}</p>' in (tmp_path / "study.html").read_text("utf-8")
