from pathlib import Path


def test_it_prints_where_it_wrote(published, tmp_path):
    places = {
        (): published.home.path / "reports" / "pair.html",
        ("--output", tmp_path): tmp_path / "pair.html",
        ("--output", tmp_path / "new" / "a.html"): tmp_path / "new" / "a.html",
    }
    for options, expected in places.items():
        assert Path(published.run("report", "pair", *options).stdout.strip()) == expected
        assert "<dd>106.00</dd>" in expected.read_text(encoding="utf-8")


def test_a_place_that_cannot_be_written_is_refused(published, tmp_path):
    (tmp_path / "file").touch()
    assert "Cannot use" in published.refusal("report", "pair", "-o", tmp_path / "file" / "a.html")
