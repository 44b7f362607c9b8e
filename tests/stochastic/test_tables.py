from stochastic.tables import Table


def test_columns_line_up():
    table = Table("Forces", ["name", "value"], [["a", 1.23456], ["long name", None]], ["Note"])
    assert str(table).splitlines() == [
        "Forces",
        "name       value",
        "---------  -----",
        "a          1.235",
        "long name      -",
        "Note",
    ]


def test_names_stay_text():
    name = "<b>[red]\x1b[2J\n"
    table = Table(name, [name], [[name]], [name])
    assert str(table).count(r"<b>[red]\x1b[2J\n") == 4
    assert table._repr_html_().count("&lt;b&gt;[red]") == 4
